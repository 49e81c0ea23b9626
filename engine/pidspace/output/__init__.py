"""Text, plots and files."""
