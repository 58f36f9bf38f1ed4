"""What the families share in which providers serve clients, as sites do customers."""
