"""Write a set of gains as slices or as a solid."""
