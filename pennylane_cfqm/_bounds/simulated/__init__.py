"""Bounds that simulate the circuit, and hold it against a reference whose own error is proved.

docs/simulation.md derives them.
"""
