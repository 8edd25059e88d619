"""A state-vector simulator that applies a whole layer of commuting rotations at a time.

It needs no PennyLane. A state is an array ``state[batch, index]``, and wire position 0 is the
highest bit of the index.
"""
