"""Users, groups and kinds of server, with no network."""
