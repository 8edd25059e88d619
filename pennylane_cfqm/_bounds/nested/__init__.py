"""The bound by nested commutators, whose work does not grow with the steps."""
