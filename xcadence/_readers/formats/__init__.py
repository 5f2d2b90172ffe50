"""A reader for each format, arranged by vendor."""
