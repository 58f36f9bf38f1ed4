"""Pictures and tables made from results and logs."""
