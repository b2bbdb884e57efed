"""Statistics of a fit: the global test, outliers, reliability, closures and the control."""
