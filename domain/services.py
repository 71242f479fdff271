from dataclasses import dataclass

from domain.access.authenticator import Authenticator
from domain.access.limits import Limits
from domain.decisions.service import DecisionService
from domain.exports.service import ExportService
from domain.fetch.service import FetchService
from domain.powerfill.service import PowerFillService
from domain.providers.service import ProviderService


@dataclass(frozen=True, slots=True)
class Services:
    """Everything that a resolver or a route may call."""

    authenticator: Authenticator
    limits: Limits
    fetch: FetchService
    providers: ProviderService
    exports: ExportService
    decisions: DecisionService
    powerfill: PowerFillService
