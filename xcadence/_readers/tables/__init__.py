"""Parsing a table, whoever wrote it: its text, layout, columns, times and units."""
