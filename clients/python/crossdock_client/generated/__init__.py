"""A client library for accessing des-data-provider aggregate fetch API"""

from .client import AuthenticatedClient, Client

__all__ = (
    "AuthenticatedClient",
    "Client",
)
