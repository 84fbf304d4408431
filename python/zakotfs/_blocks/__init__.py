"""Python and hier blocks."""
