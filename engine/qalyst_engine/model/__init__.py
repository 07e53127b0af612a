"""The model format: from a JSON document to a checked, compiled model."""
