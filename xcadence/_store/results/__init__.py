"""Stores of results.

A result is written in place, in units of one sensor and one day. ``rows`` says what a result
holds, ``resuming`` which of its units a store lacks, and ``units`` computes and writes those.
"""
