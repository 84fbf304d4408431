"""The paths of a channel, from the bursts that crossed it."""
