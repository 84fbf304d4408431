"""The zakotfs command."""
