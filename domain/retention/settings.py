from pydantic import Field

from domain.settings import Section

_MAX_DAYS = 36_500


class RetentionSettings(Section):
    jobs_days: float | None = Field(
        None, gt=0, le=_MAX_DAYS, description="Days after an export job ended. Unset: for ever."
    )
    decisions_days: float | None = Field(
        None, gt=0, le=_MAX_DAYS, description="Days after a decision occurred. Unset: for ever."
    )
    runs_days: float | None = Field(
        None, gt=0, le=_MAX_DAYS, description="Days after a replaced run ended. Unset: for ever."
    )
