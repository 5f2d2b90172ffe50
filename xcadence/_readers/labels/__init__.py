"""Reading labelled intervals: from a table of them, or from a label in every row."""
