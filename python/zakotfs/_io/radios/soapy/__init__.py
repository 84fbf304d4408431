"""HackRF, PlutoSDR, LimeSDR, RTL-SDR and the like, through gr-soapy."""
