"""`compare`: waveforms tuned within one band, frame period, payload and power."""
