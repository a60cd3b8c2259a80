"""Speed and memory, beside the peers. Run with ``python -m benchmarks``."""
