"""Statistics, pictures, the report and exports, from nothing but a log."""
