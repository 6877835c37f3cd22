"""Asking a server what has changed since the last read."""
