"""Tables and statistics from a result."""
