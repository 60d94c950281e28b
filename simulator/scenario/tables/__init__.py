"""A module for each table of a scenario file. The docstring under a key is its manual."""
