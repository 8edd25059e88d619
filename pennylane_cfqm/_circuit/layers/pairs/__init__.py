"""Layers of exact pairs: each gate is the time-ordered propagator of two coupled wires."""
