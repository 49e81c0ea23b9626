"""One self-contained HTML page on which to explore a set of gains."""
