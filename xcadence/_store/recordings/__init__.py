"""Stores of recordings.

Ingesting takes five steps, which ``ingest`` begins and ``adding`` repeats until no file fails:

1. ``parts`` looks at each file or array that was given.
2. ``changes`` compares the parts with the ``ledger``: which are new, and which replace others.
3. ``placement`` puts each subject's parts on one time axis, and groups them into jobs.
4. ``staging`` writes each job's ``shards`` beside the store.
5. ``publishing`` moves them in, in one transaction.

Until that last step the store is untouched, so a bad file or a kill leaves no trace in it.
"""
