"""Coverings in which only the number of sites matters."""
