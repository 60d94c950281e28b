"""Small-scale fading: one protocol in `base`, and a module for each model."""
