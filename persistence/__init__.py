"""PostgreSQL: tables, migrations and one store for each system."""
