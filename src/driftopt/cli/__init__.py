"""The `driftopt` command."""
