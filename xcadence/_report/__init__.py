"""The HTML page of a run. All that it shows has been worked out in a `Summary`."""
