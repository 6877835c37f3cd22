"""Dropping old history, while the present and every answer about the remaining span stay as they were.

Say that Ann has versions from runs 1, 5, 9 and 40, and that history is to start after run 20.

1. `start.py` saves that start. From this commit on, no question sees anything older.
2. `users.py` keeps her version of run 9, which is how she was when history starts, and deletes the two
   before it. Beside it go the things that only they told: since when she is in each group, and who made each
   grant that she still had.
3. `rest.py` deletes the other records, runs and definitions that nothing needs any more.

Steps 2 and 3 are many short transactions, and the store is whole after each of them.
"""
