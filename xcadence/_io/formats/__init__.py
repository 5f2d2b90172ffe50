"""Readers of the devices' binary files, and what all readers share."""
