"""The rotations of a sweep as CNOTs and one-wire gates, with the same unitary, phase included.

A Clifford circuit turns words into other words. When it has left a word on one wire, that word's
rotation is one gate. Every Clifford gate is undone by its exact inverse, or is part of a network of
CNOTs that multiply to the identity, so no phase arises. No angle is looked at.
"""

from .sweep import cnot_program

__all__ = ["cnot_program"]
