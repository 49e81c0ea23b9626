"""From a plant to the expressions of its stability boundaries."""
