"""Holding risky changes until an administrator approves them."""
