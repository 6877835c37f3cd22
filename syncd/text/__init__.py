"""These modules read and write the text that people see: counts, durations, and values made safe to print."""
