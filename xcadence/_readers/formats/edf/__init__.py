"""The European Data Format, and BioSemi's variant of it with 24 bits."""
