"""The ``cfqm.qubit`` device. PennyLane loads it through its plugin entry point."""
