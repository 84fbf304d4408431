"""Measures the speed of the link and of its peers, in one process."""
