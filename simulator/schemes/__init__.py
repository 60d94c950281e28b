"""From a channel estimate to a precoder."""
