"""The options of each job, declared and checked once. Nothing heavy is imported, so `--help` answers at once."""
