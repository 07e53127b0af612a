"""Simulates individual-level models, patient by patient."""
