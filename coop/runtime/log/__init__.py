"""The message log: writing it, reading it, and what can be learned from it."""
