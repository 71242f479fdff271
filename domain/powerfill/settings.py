from pydantic import Field

from domain.settings import Section


class PowerFillSettings(Section):
    keep_runs: int = Field(
        1, ge=1, description="How many of a tenant's Complete runs stay readable."
    )
    abandon_after_minutes: float = Field(
        120, gt=0, le=525_600, description="An active run that is left so long is discarded."
    )
