"""The kinds of layer. Each owns its data, merge rule, gates, cost and action on a state."""
