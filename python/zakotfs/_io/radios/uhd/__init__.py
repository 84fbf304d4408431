"""USRPs, through gr-uhd."""
