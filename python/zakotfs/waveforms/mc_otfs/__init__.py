"""Multicarrier OTFS: a delay-Doppler grid, precoded onto CP-OFDM."""
