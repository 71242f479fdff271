"""The REST paths that existing callers use, and their OpenAPI contracts."""
