"""Delivering the store's access to the systems that enforce it. Start at push.py."""
