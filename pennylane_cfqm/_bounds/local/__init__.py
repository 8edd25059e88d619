"""The local sweep: each step's defect as a sparse sum of Pauli strings, on any number of wires."""
