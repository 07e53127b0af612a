"""Survival curves, as nodes of the formula graph."""
