"""The engine for rules over sites, service levels, minimum loads and plants."""
