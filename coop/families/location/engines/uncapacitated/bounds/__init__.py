"""The Lagrangian relaxation, its safe bounds, and what follows from them."""
