"""The highest weighted rate within a leakage budget (docs/schemes.md)."""
