"""Connecting to a source's servers, and collecting their entries."""
