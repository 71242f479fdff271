"""Refuses a column that mixes percentages with bare fractions, as in `6.125%` and `0.06125`."""

from decimal import Decimal

from adapters.tables.cells import BadCell
from domain.formats.tables import Column

# As a percentage, a bare interest rate below this would be too low to be meant.
_LOWEST_RATE = Decimal("0.2")
_FIX = "write them all as percentages, such as 6.125 or 6.125%"


class PercentCheck:
    """Remembers one example of each way in which a column has written its values."""

    def __init__(self, column: Column) -> None:
        self._is_rate = column.is_rate
        # The first value with a percent sign, and the first bare one between -1 and 1.
        self._with_sign: str | None = None
        self._bare_fraction: str | None = None
        # For rates, whose usual size is known: the first of 1 or more, and the first that is tiny.
        self._usual_rate: str | None = None
        self._tiny_rate: str | None = None

    @property
    def has_only_tiny_rates(self) -> bool:
        return self._tiny_rate is not None and self._usual_rate is None

    @property
    def has_signs(self) -> bool:
        return self._with_sign is not None

    def see(self, number: Decimal, *, has_sign: bool) -> None:
        size = abs(number)
        if has_sign:
            self._with_sign = self._with_sign or f"{number:f}%"
        elif 0 < size < 1:
            self._bare_fraction = self._bare_fraction or f"{number:f}"
        if self._is_rate and not has_sign:
            if size >= 1:
                self._usual_rate = self._usual_rate or f"{number:f}"
            elif 0 < size < _LOWEST_RATE:
                self._tiny_rate = self._tiny_rate or f"{number:f}"
        for percent, fraction in (
            (self._with_sign, self._bare_fraction),
            (self._usual_rate, self._tiny_rate),
        ):
            if percent and fraction:
                raise BadCell(
                    f"is in a column that mixes percents ({percent}) with bare fractions "
                    f"({fraction}); {_FIX}"
                )
