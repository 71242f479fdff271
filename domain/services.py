from dataclasses import dataclass

from domain.access.gate import Gate
from domain.decisions.service import DecisionService
from domain.exports.service import ExportService
from domain.fetch.service import FetchService
from domain.limits import Limits
from domain.powerfill.publishing import PublishingService
from domain.powerfill.reading import ReportService
from domain.providers.service import ProviderService


@dataclass(frozen=True, slots=True)
class Services:
    """Everything that a resolver or a route may call."""

    gate: Gate
    limits: Limits
    fetch: FetchService
    providers: ProviderService
    exports: ExportService
    decisions: DecisionService
    publishing: PublishingService
    reports: ReportService
