"""The tables that a run may upload."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from domain.formats.tables import Column, Kind

MAX_ID_LENGTH = 200


@dataclass(frozen=True, slots=True)
class Upload:
    name: str
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    survives: bool = False  # it outlasts a failed run, and stays until a later run brings another
    refers_to: Mapping[str, str] = field(default_factory=dict)  # columns, and their tables

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key + self.values


def _id(name: str, required: bool = True) -> Column:
    return Column(name, required=required, max_length=MAX_ID_LENGTH)


def _number(name: str, required: bool = False) -> Column:
    return Column(name, Kind.DECIMAL, required)


_LOAN, _TRADE, _POOL, _PRICE = (
    _id("loan_id"),
    _id("trade_id"),
    Column("pool_name"),
    _number("price"),
)
_LOAN_AND_TRADE = {"loan_id": "loans", "trade_id": "trades"}

UPLOADS = {
    upload.name: upload
    for upload in (
        # A loan's own trade_id is not checked: it may sit in a trade that is no longer open.
        Upload(
            "loans",
            (_LOAN,),
            (
                _number("loan_amount", True),
                _number("note_rate", True),
                _POOL,
                _id("trade_id", False),
            ),
            survives=True,
        ),
        Upload(
            "trades",
            (_TRADE,),
            (
                _number("target_amount", True),
                _number("tolerance_amount"),
                Column("settlement_date", Kind.DATE),
                Column("instrument"),
            ),
            survives=True,
        ),
        Upload(
            "cash_market_map",
            (_LOAN, _id("cash_market")),
            (_PRICE, _id("trade_id", False)),
            survives=True,
            refers_to=_LOAN_AND_TRADE,
        ),
        Upload(
            "guide",
            (_LOAN,),
            (_TRADE, _POOL, _PRICE, _number("carry_cost"), _number("prx_plus_carry")),
            refers_to=_LOAN_AND_TRADE,
        ),
        Upload(
            "pool_candidates",
            (_LOAN, _TRADE),
            (_PRICE, _number("prx_plus_carry"), Column("rank", Kind.INTEGER)),
            refers_to=_LOAN_AND_TRADE,
        ),
        Upload(
            "kickouts",
            (_LOAN, _id("top_trade_id")),
            (Column("reason"),),
            refers_to={"loan_id": "loans", "top_trade_id": "trades"},
        ),
    )
}
