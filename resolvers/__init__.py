"""The executable GraphQL schema, and its transports."""
