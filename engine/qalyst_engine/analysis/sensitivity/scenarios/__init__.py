"""Scenario analysis: the base case, and perhaps the PSA, under other assumptions."""
