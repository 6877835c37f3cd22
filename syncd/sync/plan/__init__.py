"""From the mirror and the rules to a list of changes."""
