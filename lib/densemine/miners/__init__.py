"""One module a method: DataFrames in, a Result out."""
