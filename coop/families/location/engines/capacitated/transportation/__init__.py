"""From a choice of sites to who goes where."""
