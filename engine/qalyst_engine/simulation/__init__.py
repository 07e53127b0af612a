"""From a compiled model to costs and effects, sample by sample."""
