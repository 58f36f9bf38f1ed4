"""How each question becomes plain facility location, and how its answer comes back."""
