"""Renaming, retiring and rematching a source."""
