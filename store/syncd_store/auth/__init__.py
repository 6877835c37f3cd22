"""Passwords, tokens and sign-ins."""
