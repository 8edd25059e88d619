"""From a Hamiltonian and a step formula to a time grid, angles, gates and their counts."""
