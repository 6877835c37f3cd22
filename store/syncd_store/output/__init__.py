"""Users and changes as plain data and as text. No SQL."""
