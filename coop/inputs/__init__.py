"""From files and frames to text, numbers and tables whose columns have roles. Knows no family."""
