"""The mathematics of selection and precoding: plain functions on arrays."""
