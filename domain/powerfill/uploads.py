"""The tables that a run may upload."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from domain.errors import InvalidInput
from domain.formats.tables import Column, Kind, WantedTable

MAX_ID_LENGTH = 200


@dataclass(frozen=True, slots=True)
class Upload:
    """The declaration of one table that a run may upload."""

    name: str
    # The columns that identify a row. A file that repeats a key is refused.
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    # Whether the table is kept when its run fails, and passed on until a run uploads another.
    outlasts_its_run: bool = False
    # For each column that names a loan or a trade, the table that must have it.
    refers_to: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key + self.values

    @property
    def wanted(self) -> WantedTable:
        others = tuple(name for name in UPLOADS if name != self.name)
        return WantedTable(self.columns, sheet_names=(self.name,), other_tables=others)

    def repeated_key_error(self, key: Sequence[object], row: int, first_row: int) -> InvalidInput:
        names = " and ".join(column.name for column in self.key)
        return InvalidInput(
            f"Row {row}, column {names}: {', '.join(map(repr, key))} is also in row {first_row}; "
            "remove or correct one of the two"
        )


def _id(name: str, *, required: bool = True) -> Column:
    return Column(name, required=required, max_length=MAX_ID_LENGTH, is_id=True)


def _number(name: str, *, required: bool = False) -> Column:
    return Column(name, Kind.DECIMAL, required=required)


def _points(name: str) -> Column:
    """Mortgages are priced in percent of their face value."""
    return Column(name, Kind.DECIMAL, is_percent=True)


_LOAN = _id("loan_id")
_TRADE = _id("trade_id")
_POOL = Column("pool_name", is_id=True)
_PRICE = _points("price")
_LOAN_AND_TRADE = {"loan_id": "loans", "trade_id": "trades"}

UPLOADS = {
    upload.name: upload
    for upload in (
        # A loan's own trade_id is not checked: it may sit in a trade that is no longer open.
        Upload(
            name="loans",
            key=(_LOAN,),
            values=(
                _number("loan_amount", required=True),
                Column("note_rate", Kind.DECIMAL, required=True, is_percent=True, is_rate=True),
                _POOL,
                _id("trade_id", required=False),
            ),
            outlasts_its_run=True,
        ),
        Upload(
            name="trades",
            key=(_TRADE,),
            values=(
                _number("target_amount", required=True),
                Column("tolerance_amount", Kind.DECIMAL, refuses_percents=True),
                Column("settlement_date", Kind.DATE),
                Column("instrument"),
            ),
            outlasts_its_run=True,
        ),
        Upload(
            name="cash_market_map",
            key=(_LOAN, _id("cash_market")),
            values=(_PRICE, _id("trade_id", required=False)),
            outlasts_its_run=True,
            refers_to=_LOAN_AND_TRADE,
        ),
        Upload(
            name="guide",
            key=(_LOAN,),
            values=(_TRADE, _POOL, _PRICE, _points("carry_cost"), _points("prx_plus_carry")),
            refers_to=_LOAN_AND_TRADE,
        ),
        Upload(
            name="pool_candidates",
            key=(_LOAN, _TRADE),
            values=(_PRICE, _points("prx_plus_carry"), Column("rank", Kind.INTEGER)),
            refers_to=_LOAN_AND_TRADE,
        ),
        Upload(
            name="kickouts",
            key=(_LOAN, _id("top_trade_id")),
            values=(Column("reason"),),
            refers_to={"loan_id": "loans", "top_trade_id": "trades"},
        ),
    )
}
