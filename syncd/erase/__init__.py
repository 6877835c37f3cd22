"""Erasing a former user, from `job.py`. These modules know the documents that the store does not."""
