"""Writes a source's settings from its provider's OpenAPI file, or from one saved answer."""
