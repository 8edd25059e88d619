"""Bounds on the error of one step. Needs no PennyLane."""
