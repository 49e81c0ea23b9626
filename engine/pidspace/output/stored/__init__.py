"""The JSON form of a set of gains, from which it can be loaded again."""
