"""Uplink pilots, the estimates that a mast makes from them, and how far it trusts those."""
