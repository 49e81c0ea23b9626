"""The sets of gains that users hold, and their slices."""
