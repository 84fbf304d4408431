"""DFT-spread OFDM, as in the uplink of 5G NR."""
