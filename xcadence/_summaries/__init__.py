"""Tables and statistics from a result, read a piece at a time."""
