"""Large maps on which few sites open. No pair is listed: distances are computed as needed."""
