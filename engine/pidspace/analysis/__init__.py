"""One loop in full: its verdict, margins, peaks, stable delays and rightmost roots."""
