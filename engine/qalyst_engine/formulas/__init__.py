"""The formula language: its parser, its functions, and the graph on which it is worked out."""
