"""Runs a compiled model of any type: at its base case, at chosen points, or in samples."""
