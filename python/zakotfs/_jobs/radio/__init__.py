"""The jobs that run on a radio."""
