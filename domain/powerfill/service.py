from dataclasses import dataclass

from domain.powerfill.publishing import PublishingService
from domain.powerfill.reading import ReportService


@dataclass(frozen=True, slots=True)
class PowerFillService:
    """PowerFill's two halves: the engine publishes runs, and dashboards read their reports."""

    publishing: PublishingService
    reports: ReportService
