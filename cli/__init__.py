"""The `tariffc` command."""
