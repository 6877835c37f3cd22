"""From a directory read to one committed transaction."""
