"""p-center: a search over radii, in which the location agents decide one covering at a time."""
