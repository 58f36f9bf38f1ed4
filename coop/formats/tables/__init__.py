"""Tables as people keep them: CSV, TSV, xlsx, GeoJSON points and data frames."""
