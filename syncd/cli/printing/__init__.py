"""These modules print for every command: tables, diffs, progress bars and the help."""
