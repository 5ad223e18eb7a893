"""From a circuit and an observable to circuits to sample, and from their counts to a value."""
