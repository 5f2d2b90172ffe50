"""The mathematics, on plain arrays with time last. Imports numpy, scipy and numba only."""
