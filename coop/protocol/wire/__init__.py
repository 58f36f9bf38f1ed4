"""Messages, and the bytes of frames and certificates."""
