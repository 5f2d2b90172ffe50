"""The data model: dimensions, the time index, validation and errors."""
