"""One module for each kind of target. It reads and applies, and decides nothing."""
