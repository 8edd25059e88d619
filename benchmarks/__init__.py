"""Measurements of speed and circuit size, each beside a peer. Run ``python -m benchmarks``."""
