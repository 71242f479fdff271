"""The REST routes under /api/powerfill."""

from rest_compat.powerfill import reports, runs
from rest_compat.routing import Paths

PATHS: Paths = {
    f"/api/powerfill{path}": handlers for path, handlers in {**runs.PATHS, **reports.PATHS}.items()
}
