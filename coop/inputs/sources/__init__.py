"""A module for each kind of file or frame that holds a table."""
