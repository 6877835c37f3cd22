"""`syncd run`: following the directories for as long as it is left running."""
