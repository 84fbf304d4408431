"""Radios, and the flowgraph that runs any of them."""
