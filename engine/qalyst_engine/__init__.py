"""Health-economic models and their analysis, on NumPy."""
