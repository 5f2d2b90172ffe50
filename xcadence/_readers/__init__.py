"""From one file to samples on an even grid, or to labelled intervals."""
