"""Zak-OTFS (arXiv 2601.15602): QAM symbols on a delay-Doppler grid, around a pilot."""
