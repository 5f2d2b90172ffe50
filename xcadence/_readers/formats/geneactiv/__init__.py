"""GENEActiv: ``.bin`` files, and the CSV that its software makes of them."""
