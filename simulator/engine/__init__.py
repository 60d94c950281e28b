"""The SimPy processes of one drop."""
