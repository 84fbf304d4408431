"""Zak-OTFS as a precoder within each symbol of CP-OFDM."""
