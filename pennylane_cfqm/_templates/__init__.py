"""The PennyLane operators."""
