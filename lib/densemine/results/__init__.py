"""Results, and their folders.

For publishing, `spark/store.py` has the operations on a store, `commit.py` the protocol, and `staging.py` one run's
part in it.
"""
