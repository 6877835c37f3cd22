"""Telling what was removed from what is only hidden. A restriction lifts only on evidence."""
