"""Backups: one file, the same for both databases."""
