"""Life tables, fertility, projection and the readers of demographic files."""
