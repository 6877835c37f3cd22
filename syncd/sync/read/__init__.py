"""Reading each source, and keeping its mirror."""
