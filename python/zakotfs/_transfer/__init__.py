"""Files that arrive whole: erasure-coded packets, and the file made of them again."""
