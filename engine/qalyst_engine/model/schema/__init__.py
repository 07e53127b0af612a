"""The keys of a model document, each marked with what it holds."""
