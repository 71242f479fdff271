"""What the GraphQL and REST layers share of HTTP: headers, bodies and content negotiation."""
