"""What a model means: its defaults, overrides and paths applied, and its formulas parsed."""
