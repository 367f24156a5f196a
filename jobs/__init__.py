"""One short file a job. Each also runs under plain spark-submit."""
