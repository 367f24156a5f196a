"""Data that a Python caller holds, as Spark DataFrames. Start at `inputs`.

`frames` and `graphs` make an Arrow table of it, and `columns` gives that the types that Spark has. Only
`inputs` and `attributes` need Spark. polars and networkx are never imported unless the caller has done so.
"""
