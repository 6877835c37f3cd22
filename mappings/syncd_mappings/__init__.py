"""The rule language: load and check rule files, and evaluate a person."""
