"""What a base case implies, and the warnings that follow from those figures."""
