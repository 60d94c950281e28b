"""From a log to metrics, their confidence intervals, and time series."""
