"""Coordinator, scheduler and transports. Knows no problem family."""
