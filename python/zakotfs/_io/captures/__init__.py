"""IQ captures: readers for each container, writers, and a source block."""
