"""API keys are random enough that a plain digest keeps them safe in the settings."""

import hashlib
import secrets


def new_key() -> str:
    return f"cdk_{secrets.token_urlsafe(32)}"


def digest_of(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
