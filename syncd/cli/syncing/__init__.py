"""These are the commands that the help lists under "Sync"."""
