"""The emulated channel: its description, its models and files, and ways to run it."""
