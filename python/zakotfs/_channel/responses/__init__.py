"""Time-varying responses from other tools, as files or arrays."""
