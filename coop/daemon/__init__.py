"""Solves whatever is dropped in a folder. The folder is its whole state."""
