"""Statistics and figures, from nothing but a log."""
