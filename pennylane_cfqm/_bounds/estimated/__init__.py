"""Estimates of the error of local observables, from patches of wires. Nothing here is proved."""
