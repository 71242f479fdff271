"""How values are read and written: JSON, text, tables, card numbers and database URLs."""
