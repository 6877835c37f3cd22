"""Erasing a former user from the store's own tables and file. `syncd/erase/job.py` is the way in."""
