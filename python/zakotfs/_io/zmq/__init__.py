"""Samples and packets over ZMQ, in the wire format of GNU Radio's own blocks."""
