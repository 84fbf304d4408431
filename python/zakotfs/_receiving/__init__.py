"""What surrounds a receiver in a command: feeding it, taking its packets, and explaining none."""
