"""Search machinery that problem families share."""
