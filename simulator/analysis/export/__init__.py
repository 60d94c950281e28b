"""A log in other programs' forms: xarray, CSV, MATLAB and pgfplots."""
