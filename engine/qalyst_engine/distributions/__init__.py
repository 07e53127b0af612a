"""Probability distributions, alone and joined."""
