"""Reads every form of a Hamiltonian into Pauli words and their coefficients."""
