"""The reports. A report's rows are the query of the same name in persistence/powerfill/rows.sql."""

from decimal import Decimal

from domain.powerfill.models import PoolAction
from domain.powerfill.report_types import Field, Report

LOAN = Field("loan_id", str, "The loan.")
TRADE = Field("trade_id", str, "The trade.")
POOL = Field("pool_name", str, "The pool.").or_null
AMOUNT = Field("loan_amount", Decimal, "The loan's amount.")
NOTE_RATE = Field("note_rate", Decimal, "The loan's rate, in percent.")
PRICE = Field("price", Decimal, "The price.").or_null
WITH_CARRY = Field("prx_plus_carry", Decimal, "The price with carry.").or_null
POOLING_FIELDS = (
    AMOUNT,
    NOTE_RATE,
    Field("source_trade_id", str, "The trade that it sits in today.").or_null,
    Field("source_pool_name", str, "The pool that it sits in today.").or_null,
    Field("target_trade_id", str, "The trade that the run gives it.").or_null,
    Field("target_pool_name", str, "The pool that the run gives it.").or_null,
    Field("pool_action", PoolAction, "How its trade changes."),
)

REPORTS = (
    Report(
        slug="guide",
        description="The trade that the run gives each loan.",
        key=(LOAN,),
        values=(
            TRADE,
            POOL,
            AMOUNT,
            NOTE_RATE,
            PRICE,
            Field("carry_cost", Decimal, "The cost of carry.").or_null,
            WITH_CARRY,
        ),
        amount_column=AMOUNT.name,
        rate_column=NOTE_RATE.name,
        paged_by_default=True,
    ),
    Report(
        slug="recap",
        description="What each trade was given, by note rate.",
        key=(TRADE, Field("rate", Decimal, "The loans' note rate.")),
        values=(
            Field("loan_count", int, "Loans at this rate."),
            Field("allocated_amount", Decimal, "Their amounts' sum."),
            Field("target_amount", Decimal, "What the trade needs."),
            Field("total_allocated", Decimal, "What it was given, at all rates."),
            Field("remainder", Decimal, "The target less that total."),
            Field("within_tolerance", bool, "Whether the remainder, either way, is tolerated."),
        ),
        amount_column="allocated_amount",
        rate_column="rate",
        paged_by_default=True,
    ),
    Report(
        slug="pool-candidates",
        description="The trades that each loan could fill.",
        key=(LOAN, TRADE),
        values=(PRICE, WITH_CARRY, Field("rank", int, "The trade's rank for the loan.").or_null),
        paged_by_default=True,
    ),
    Report(
        slug="kickouts",
        description="Loans that were kept out of their best trade.",
        key=(LOAN, Field("top_trade_id", str, "That trade.")),
        values=(Field("reason", str, "Why.").or_null, AMOUNT),
        amount_column=AMOUNT.name,
        paged_by_default=True,
    ),
    Report(
        slug="pooling-guide",
        description="Each loan that has a trade before or after the run.",
        key=(LOAN,),
        values=POOLING_FIELDS,
        amount_column=AMOUNT.name,
        rate_column=NOTE_RATE.name,
    ),
    Report(
        slug="switching",
        description="Loans that move from one trade to another.",
        key=(LOAN,),
        values=POOLING_FIELDS,
        amount_column=AMOUNT.name,
        rate_column=NOTE_RATE.name,
    ),
    Report(
        slug="existing-disposition",
        description="Each loan that has a trade, as it sits today.",
        key=(LOAN,),
        values=tuple(field.or_null for field in (TRADE, POOL, AMOUNT, NOTE_RATE)),
        amount_column=AMOUNT.name,
        rate_column=NOTE_RATE.name,
        is_live=True,
    ),
    Report(
        slug="cash-trade-slotting",
        description="The cash markets that each loan maps to.",
        key=(LOAN, Field("cash_market", str, "The market.")),
        values=(PRICE, TRADE.or_null),
    ),
)

# This one compares two runs, so it has no route of its own.
CHANGES = Report(
    slug="changes",
    description="A loan that two runs' guides give different trades.",
    key=(LOAN,),
    values=(
        Field("from_trade_id", str, "Its trade in the other run; null if it had none.").or_null,
        Field("to_trade_id", str, "Its trade in this run; null if it has none.").or_null,
        Field("loan_amount", Decimal, "Its amount, from this run if it has a trade here."),
    ),
    amount_column=AMOUNT.name,
)
