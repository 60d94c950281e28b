"""The highest weighted rate within a leakage budget (docs/low-leakage.md)."""
