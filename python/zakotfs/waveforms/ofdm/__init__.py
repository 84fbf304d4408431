"""CP-OFDM with the numerology and DMRS of 5G NR."""
