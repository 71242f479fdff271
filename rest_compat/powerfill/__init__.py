from rest_compat.powerfill import reports, runs
from rest_compat.routing import Paths

PATHS: Paths = {
    f"/api/powerfill{path}": each for path, each in {**runs.PATHS, **reports.PATHS}.items()
}
