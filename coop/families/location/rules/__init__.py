"""The planners' rules, a file for each."""
