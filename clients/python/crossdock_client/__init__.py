"""The client for Crossdock's fetch API: generated models and calls, and three policies."""

from crossdock_client.bf import BfPolicy
from crossdock_client.connection import connect
from crossdock_client.errors import (
    BfDecisionException,
    DecisionException,
    IllegalStateException,
    PpDecisionException,
    PrcDecisionException,
)
from crossdock_client.generated import AuthenticatedClient, Client
from crossdock_client.generated.api.data_provider import fetch_data_provider_sources
from crossdock_client.generated.models import (
    CustomerData,
    DataProviderFailure,
    DataProviderFailureCause,
    DataProviderFetchRequest,
    DataProviderFetchResult,
    DataProviderSource,
    ExperimentData,
)
from crossdock_client.generated.types import UNSET
from crossdock_client.pp import PpPolicy
from crossdock_client.prc import CdsResponse, PrcPolicy

__all__ = [
    "UNSET",
    "AuthenticatedClient",
    "BfDecisionException",
    "BfPolicy",
    "CdsResponse",
    "Client",
    "CustomerData",
    "DataProviderFailure",
    "DataProviderFailureCause",
    "DataProviderFetchRequest",
    "DataProviderFetchResult",
    "DataProviderSource",
    "DecisionException",
    "ExperimentData",
    "IllegalStateException",
    "PpDecisionException",
    "PpPolicy",
    "PrcDecisionException",
    "PrcPolicy",
    "connect",
    "fetch_data_provider_sources",
]
