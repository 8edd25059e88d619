"""Real functions of time as expression graphs, and their evaluation. Needs no PennyLane."""
