"""From a resolved model to a graph of its formulas, for each cohort."""
