"""Sums that keep charts fast: of decisions, and of provider attempts by the hour."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

QUARTER = "date_bin('15 minutes', t.occurred_at, 'epoch')"
ADD_CHANGES = """INSERT INTO decision_changes
    (period, rule_id, country, reason, decision, currency, count, amount)"""


def _count_transactions(rows: str, sign: int) -> str:
    return f"""{ADD_CHANGES}
    SELECT {QUARTER}, NULL, t.country, t.decision_reason, t.decision, t.currency,
        {sign} * count(*), {sign} * sum(t.amount)
    FROM {rows} AS t GROUP BY 1, 3, 4, 5, 6"""


def _count_rules(pairs: str, sign: int) -> str:
    """`pairs` has one row for each rule `m` of each transaction `t`."""
    return f"""{ADD_CHANGES}
    SELECT {QUARTER}, m.rule_id, NULL, NULL, t.decision, t.currency,
        {sign} * count(*), {sign} * sum(t.amount)
    FROM {pairs} GROUP BY 1, 2, 5, 6"""


def _rules_of(row: str) -> str:
    return f"""(SELECT {row}.*) AS t, (
        SELECT DISTINCT rule_id FROM transaction_rule_matches
        WHERE transaction_id = {row}.transaction_id) AS m"""


def _rules_changed(versions_stored: str) -> str:
    """A transaction counts once for a rule, however many versions of it matched.

    The subqueries make each row a look-up by key, even in a plan made while the tables were empty.
    With the rule in its WHERE, the last one could take the index on rules, and read all of a rule.
    """
    return f"""(
        SELECT transaction_id, rule_id, count(*) AS versions FROM changed GROUP BY 1, 2
    ) AS m, LATERAL (
        SELECT occurred_at, decision, currency, amount FROM transactions
        WHERE transaction_id = m.transaction_id OFFSET 0
    ) AS t
    WHERE {versions_stored} = (
        SELECT count(*) FILTER (WHERE rule_id = m.rule_id) FROM transaction_rule_matches
        WHERE transaction_id = m.transaction_id)"""


def _function(signature: str, body: str, declared: str = "") -> str:
    return f"""CREATE FUNCTION {signature} LANGUAGE plpgsql
    SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off
    AS $$ DECLARE {declared} BEGIN {body}; END $$"""


def _trigger(name: str, when: str, body: str) -> list[str]:
    return [
        _function(f"{name}() RETURNS trigger", body, "added bigint;"),
        f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {name}()",
    ]


# One session at a time moves changes into the sums, so nobody queues on a row of those either.
FOLD = _function(
    "fold_decision_changes(most bigint) RETURNS bigint",
    """IF NOT pg_try_advisory_xact_lock(hashtext('crossdock.sums'), 0) THEN RETURN 0; END IF;
    WITH moved AS (
        DELETE FROM decision_changes
        WHERE ctid = ANY (ARRAY(SELECT ctid FROM decision_changes LIMIT most))
        RETURNING *
    ), quarters AS (
        SELECT dimension, period, coalesce(key, '') AS key, coalesce(decision, '') AS decision,
            currency, sum(count) AS count, sum(amount) AS amount
        FROM moved, LATERAL (VALUES
            ('TOTAL', ''), ('COUNTRY', country), ('REASON', reason), ('RULE', rule_id)
        ) AS each (dimension, key)
        WHERE (dimension = 'RULE') = (rule_id IS NOT NULL)
        GROUP BY 1, 2, 3, 4, 5
    ), written AS (
        INSERT INTO decision_sums AS s
            (dimension, minutes, period, key, decision, currency, count, amount)
        SELECT dimension, minutes, date_bin(minutes * interval '1 minute', period, 'epoch'), key,
            decision, currency, sum(count), sum(amount)
        FROM quarters, unnest(ARRAY[15, 60, 1440]) AS minutes
        GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1, 2, 3
        ON CONFLICT (dimension, minutes, period, key, decision, currency)
        DO UPDATE SET count = s.count + excluded.count, amount = s.amount + excluded.amount
        RETURNING ctid, count, amount
    )
    SELECT (SELECT count(*) FROM moved), ARRAY(
        SELECT ctid FROM written WHERE count = 0 AND amount = 0)
    INTO folded, emptied;
    DELETE FROM decision_sums WHERE ctid = ANY (emptied);
    RETURN folded""",
    "folded bigint; emptied tid[];",
)
# A bulk load does not leave its changes for every reader to scan.
FOLD_IF_BULK = """GET DIAGNOSTICS added = ROW_COUNT;
    IF added > 10000 THEN PERFORM fold_decision_changes(NULL); END IF"""
ALL_RULES = """transactions AS t JOIN (
    SELECT DISTINCT transaction_id, rule_id FROM transaction_rule_matches
) AS m USING (transaction_id)"""
REBUILD = f"""CREATE FUNCTION rebuild_decision_sums() RETURNS void LANGUAGE plpgsql
SET search_path FROM CURRENT AS $$ BEGIN
    LOCK transactions, transaction_rule_matches IN SHARE MODE;
    PERFORM pg_advisory_xact_lock(hashtext('crossdock.sums'), 0);
    TRUNCATE decision_sums, decision_changes;
    {_count_transactions("transactions", 1)};
    {_count_rules(ALL_RULES, 1)};
    PERFORM fold_decision_changes(NULL);
    TRUNCATE decision_changes;
END $$"""

TRIGGERS = [
    *_trigger(
        "count_new_transactions",
        "AFTER INSERT ON transactions REFERENCING NEW TABLE AS changed FOR EACH STATEMENT",
        f"{_count_transactions('changed', 1)}; {FOLD_IF_BULK}; RETURN NULL",
    ),
    *_trigger(
        "count_deleted_transactions",
        "AFTER DELETE ON transactions REFERENCING OLD TABLE AS changed FOR EACH STATEMENT",
        f"{_count_transactions('changed', -1)}; {FOLD_IF_BULK}; RETURN NULL",
    ),
    *_trigger(
        "count_new_rules",
        "AFTER INSERT ON transaction_rule_matches REFERENCING NEW TABLE AS changed"
        " FOR EACH STATEMENT",
        f"{_count_rules(_rules_changed('m.versions'), 1)}; {FOLD_IF_BULK}; RETURN NULL",
    ),
    *_trigger(
        "count_deleted_rules",
        "AFTER DELETE ON transaction_rule_matches REFERENCING OLD TABLE AS changed"
        " FOR EACH STATEMENT",
        f"{_count_rules(_rules_changed('0'), -1)}; RETURN NULL",
    ),
    # Rules that go with their transaction are counted before it goes, while its values are there.
    *_trigger(
        "count_rules_of_deleted_transaction",
        "BEFORE DELETE ON transactions FOR EACH ROW",
        f"{_count_rules(_rules_of('OLD'), -1)}; RETURN OLD",
    ),
    # The gateway never changes these columns, but an operator's correction may.
    *_trigger(
        "count_corrected_transaction",
        "AFTER UPDATE OF occurred_at, decision, decision_reason, country, currency, amount"
        " ON transactions FOR EACH ROW",
        f"""{_count_transactions("(SELECT OLD.*)", -1)}; {_count_rules(_rules_of("OLD"), -1)};
        {_count_transactions("(SELECT NEW.*)", 1)}; {_count_rules(_rules_of("NEW"), 1)};
        UPDATE transaction_rule_matches SET occurred_at = NEW.occurred_at
        WHERE transaction_id = NEW.transaction_id AND occurred_at <> NEW.occurred_at;
        RETURN NULL""",
    ),
    *_trigger(
        "forget_truncated_transactions",
        "AFTER TRUNCATE ON transactions FOR EACH STATEMENT",
        "TRUNCATE decision_sums, decision_changes; RETURN NULL",
    ),
]
HOURS_FROM_MINUTES = """
INSERT INTO provider_health_hours
    (tenant_id, provider_name, capability, hour, attempts, successes, latencies)
SELECT tenant_id, provider_name, capability, hour, attempts, successes, ARRAY(
    SELECT sum(count) FROM provider_health_minutes AS m,
        unnest(m.latencies) WITH ORDINALITY AS each (count, bucket)
    WHERE (m.tenant_id, m.provider_name, m.capability)
            = (h.tenant_id, h.provider_name, h.capability)
        AND date_bin('1 hour', m.minute, 'epoch') = h.hour
    GROUP BY bucket ORDER BY bucket)
FROM (
    SELECT tenant_id, provider_name, capability, date_bin('1 hour', minute, 'epoch') AS hour,
        sum(attempts) AS attempts, sum(successes) AS successes
    FROM provider_health_minutes GROUP BY 1, 2, 3, 4
) AS h"""


def upgrade() -> None:
    _add_decision_sums()
    _add_provider_hours()


def _add_decision_sums() -> None:
    # The default is set afterwards, so that the stored rows are not rewritten.
    op.add_column("transactions", sa.Column("arrival", sa.BigInteger()))
    op.alter_column(
        "transactions", "arrival", server_default=sa.text("pg_current_xact_id()::text::bigint")
    )
    op.create_index(
        "ix_transactions_arrival",
        "transactions",
        ["arrival"],
        postgresql_where=sa.text("arrival IS NOT NULL"),
    )
    key_text, moment = sa.Text(collation="C"), sa.DateTime(timezone=True)
    op.create_table(
        "decision_sums",
        sa.Column("dimension", key_text, primary_key=True),
        sa.Column("minutes", sa.Integer(), primary_key=True),
        sa.Column("period", moment, primary_key=True),
        sa.Column("key", key_text, primary_key=True),
        sa.Column("decision", key_text, primary_key=True),
        sa.Column("currency", key_text, primary_key=True),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.Column("amount", sa.Numeric(), nullable=False),
    )
    op.create_table(
        "decision_changes",
        sa.Column("period", moment, nullable=False),
        *(sa.Column(name, key_text) for name in ("rule_id", "country", "reason", "decision")),
        sa.Column("currency", key_text, nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.Column("amount", sa.Numeric(), nullable=False),
    )
    # A table with no key cannot be deleted from in a database that publishes all its tables.
    op.execute("ALTER TABLE decision_changes REPLICA IDENTITY FULL")
    for statement in (FOLD, REBUILD, *TRIGGERS, "SELECT rebuild_decision_sums()"):
        op.execute(statement)
    op.execute("ANALYZE decision_sums")


def _add_provider_hours() -> None:
    op.create_table(
        "provider_health_hours",
        *(
            sa.Column(name, sa.Text(), primary_key=True)
            for name in ("tenant_id", "provider_name", "capability")
        ),
        sa.Column("hour", sa.DateTime(timezone=True), primary_key=True),
        sa.Column("attempts", sa.BigInteger(), nullable=False),
        sa.Column("successes", sa.BigInteger(), nullable=False),
        sa.Column("latencies", sa.ARRAY(sa.Integer()), nullable=False),
    )
    for table, column in (("provider_health_minutes", "minute"), ("provider_health_hours", "hour")):
        op.create_index(f"ix_{table}_tenant", table, ["tenant_id", column])
        op.create_index(f"ix_{table}_age", table, [column])
    op.execute(HOURS_FROM_MINUTES)
