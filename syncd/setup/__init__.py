"""Setting syncd up for a real server, and finding what is wrong with an installation."""
