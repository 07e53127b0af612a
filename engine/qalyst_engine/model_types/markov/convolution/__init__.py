"""Runs a Markov model with long tunnels in about N log N steps, where stepping takes N².

If the chance of staying depends only on the time in the state, then the number in the state is
those who entered, convolved with the survival of a stay. So is each flow out of it. `separation`
finds the rows for which that holds, `series` does the arithmetic, `stays` and `loops` apply it to
states, and `simulator` to the whole model. `stepped` takes any tunnel for which it does not hold.
Each series carries a bound on its error, from which `digits` finds the samples to be stepped.
"""
