"""MATLAB files: the Mobilise-D layout, MATLAB Mobile, and other tables of acceleration."""
