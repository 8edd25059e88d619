"""A state-vector simulator that applies a layer of rotations, or several matrices, at a time.

A state is an array ``state[batch, index]``, and wire position 0 is the highest bit of the index.
"""
