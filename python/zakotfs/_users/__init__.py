"""Several users in one band."""
