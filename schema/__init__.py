"""GraphQL types. Resolvers return domain objects, and these describe their attributes."""
