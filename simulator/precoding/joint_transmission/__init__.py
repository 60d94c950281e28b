"""Several masts send one stream in phase (docs/joint-transmission.md)."""
