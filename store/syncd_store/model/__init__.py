"""The access model: users, definitions and the resolver. No SQL."""
