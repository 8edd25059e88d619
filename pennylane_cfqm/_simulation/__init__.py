"""Classical work on states and matrices."""
