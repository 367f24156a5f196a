"""The algorithms, on flat arrays. Nothing here imports pyspark or opens a file."""
