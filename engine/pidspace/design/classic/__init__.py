"""The classic tuning rules, and the simple models that they are written for."""
