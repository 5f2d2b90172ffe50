"""Stores of recordings.

Ingesting takes four steps. ``parts`` looks at what was given, ``placement`` decides where each part
belongs, ``staging`` writes each sensor's shards aside, and ``publishing`` moves them into the
store. Until that last step the store is untouched, so a bad file or a kill leaves no trace in it.
"""
