"""The bundle method, which raises a Lagrangian bound."""
