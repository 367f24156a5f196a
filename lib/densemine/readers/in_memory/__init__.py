"""Data that a Python caller holds, as Spark DataFrames. Start at `inputs`.

`tables` makes an Arrow table of it by `frames` or `graphs`, and `columns` gives that the types that Spark has.
Only `inputs` and `attributes` need Spark. polars and networkx are never imported unless the caller has done so.
"""
