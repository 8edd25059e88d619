"""The bound for layers of exact pairs, at any number of wires. ``docs/pairs.md`` derives it."""
