"""These are the commands that the help lists under "Monitor and recover"."""
