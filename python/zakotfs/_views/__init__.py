"""Views of a running link: live in Qt, or as pictures at the end of a run."""
