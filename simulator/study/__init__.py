"""Drops and sweeps: from a scenario file to finished logs."""
