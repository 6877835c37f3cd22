"""`syncd serve`: a thin HTTP layer over the store, with no access logic or state of its own."""
