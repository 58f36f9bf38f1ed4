"""What a solve reports, to programs and to people."""
