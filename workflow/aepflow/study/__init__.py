"""A study: its settings, its files, and the jobs that they call for."""
