"""Axivity: ``.cwa`` files, and the CSV that OMGUI makes of them."""
