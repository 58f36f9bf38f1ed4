"""From files and tables to a question."""
