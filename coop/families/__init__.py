"""The problem families, a folder each. coop.api.families lists them."""
