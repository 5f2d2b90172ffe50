"""Recordings with a known cadence, from the signal model of Wu and Harezlak."""
