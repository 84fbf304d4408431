"""Affine frequency division multiplexing, and OCDM as a setting of it."""
