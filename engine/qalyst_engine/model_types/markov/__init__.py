"""Cohort Markov models."""
