"""What a sheet says: the roles of its columns, its ids, its pairs and its coordinates."""
