"""Geometry, path loss, fading, channel files, pilots and estimators."""
