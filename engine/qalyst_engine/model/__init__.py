"""From the JSON that a user wrote to the resolved model that everything else reads."""
