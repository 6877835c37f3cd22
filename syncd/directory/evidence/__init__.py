"""This package finds what a read lacks of all that restrictions rest on, and whether it was removed."""
