"""The command line: launching a job, its flags, and what a person sees."""
