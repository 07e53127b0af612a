"""Speed and memory, measured beside the peers. Run with scripts/benchmark."""
