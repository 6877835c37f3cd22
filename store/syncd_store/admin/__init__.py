"""Administration by hand. Each action checks rights, goes through the resolver, and is audited."""
