"""The scripts that draw and measure what the manual shows."""
