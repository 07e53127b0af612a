"""One router for each resource. Functions that take a `Workspace` run in a side process."""
