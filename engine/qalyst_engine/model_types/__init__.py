"""A folder for each type of model. Only `registry` imports them."""
