"""Any linear waveform, and the tables from which the generic receiver works."""
