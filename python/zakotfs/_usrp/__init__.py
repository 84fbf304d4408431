"""The link over a USRP, real or simulated."""
