"""Stores of results.

A result is written in place, in units of one sensor and one day. ``contents`` takes a result apart,
and its ``ledger`` says what each row depends on. ``changes`` compares that with a store's,
``units`` computes what the store lacks, and ``write`` does these in turn. ``removal`` takes
subjects out.
"""
