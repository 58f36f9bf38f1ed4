"""The exact methods. Each has a model for the coordinator, and a dual agent."""
