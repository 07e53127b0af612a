"""From per-sample costs and effects to decisions and the value of information."""
