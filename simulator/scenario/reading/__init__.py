"""From text, overrides and sweeps to plain tables, and the messages about them."""
