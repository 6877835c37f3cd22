"""This is the one reader of times, durations and numbers for rules, flags, settings, API and console.

A spelling with one reading is read. One with two is read only if `Formats` chooses, and is never guessed.
"""
