"""Cells under a header: finding the table among rows, and reading its numbers."""
