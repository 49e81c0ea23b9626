"""Plants known only by samples of their frequency response."""
