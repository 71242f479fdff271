"""What libpq does around a connection and asyncpg does not, or does differently."""
