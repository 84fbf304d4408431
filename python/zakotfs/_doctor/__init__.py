"""Finds what is wrong with an installation. It imports only the standard library."""
