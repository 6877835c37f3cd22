"""Small installations that are pinned beside the main one, each with one subject.

A scene is a module with `live(site)` and `STORIES`, and a folder of the same name with its inputs.
"""
