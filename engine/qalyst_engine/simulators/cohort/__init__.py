"""Simulates Markov and partitioned survival models, cycle by cycle."""
