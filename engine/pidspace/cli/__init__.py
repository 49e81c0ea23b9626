"""The `pidspace` command."""
