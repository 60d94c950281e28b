"""A module for each format of channel file."""
