import { CombinedGraphQLErrors } from "@apollo/client";
import { useQuery, useSubscription } from "@apollo/client/react";
import { useState } from "react";

import { dayAndClock, decimal, whole } from "../format";
import { PoolingDeskDocument, RunEndedDocument, type GuideField, type GuideOrderBy } from "../generated";
import { Figure, POLL_MS, Panel, Screen, Table } from "../parts";

interface View {
  trade: string;
  atLeast: string;
  orderBy: GuideOrderBy;
}

export function PoolingDesk() {
  // The screen stays on the run that it opened with, so that figures never change under a reader.
  const [run, setRun] = useState<string>();
  const [view, setView] = useState<View>({ trade: "", atLeast: "", orderBy: { field: "LOAN_ID", direction: "ASC" } });
  // There is a cursor for each page that has been turned.
  const [cursors, setCursors] = useState<string[]>([]);

  const where = { tradeId: { eq: view.trade.trim() || null }, loanAmount: { gte: view.atLeast || null } };
  const query = useQuery(PoolingDeskDocument, {
    variables: { run, where, orderBy: view.orderBy, after: cursors.at(-1) },
    fetchPolicy: "no-cache",
    pollInterval: POLL_MS * 6,
  });
  useSubscription(RunEndedDocument, { onData: () => void query.refetch().catch(() => {}) });
  const opened = query.data?.powerFillRun;
  if (opened && !run) setRun(opened.id);

  // A cursor is refused once its run's rows are gone. The first page then says what happened.
  const code = CombinedGraphQLErrors.is(query.error) && query.error.errors[0].extensions?.code;
  if (code === "STALE" && cursors.length) setCursors([]);
  const isStale = opened?.freshness === "Stale" || opened?.freshness === "RunNotFound";
  function change(changes: Partial<View>) {
    setView({ ...view, ...changes });
    setCursors([]);
  }
  function showLatest() {
    setRun(undefined);
    setCursors([]);
  }
  function sortsBy(field: GuideField) {
    const direction = view.orderBy.field === field ? view.orderBy.direction : undefined;
    return {
      sorted: direction ? ({ ASC: "ascending", DESC: "descending" } as const)[direction] : undefined,
      onSort: () => change({ orderBy: { field, direction: direction === "ASC" ? "DESC" : "ASC" } }),
    };
  }

  const controls = isStale ? (
    <p role="status" className="notice controls">
      A newer run has replaced this one.
      <button className="primary" onClick={showLatest}>
        Show the latest
      </button>
    </p>
  ) : (
    opened?.endedAt && <span className="faint">The run of {dayAndClock(opened.endedAt)}</span>
  );
  return (
    <Screen title="Pooling desk" query={query} controls={controls}>
      {({ powerFillRun }) => {
        if (!powerFillRun) return <p className="empty span-12">No run has been published yet.</p>;
        const { status, failureMessage, isReadable, guide, kickouts, changes } = powerFillRun;
        if (!isReadable) return <p className="empty span-12">This run's rows are no longer kept.</p>;
        if (status !== "Complete") {
          const ending = status === "Failed" ? "failed" : "was cancelled";
          return (
            <p className="notice bad span-12">
              This run {ending}, so it has no guide. {failureMessage}
            </p>
          );
        }
        const rate = guide.totals?.weightedAverageRate;
        return (
          <>
            <Figure title="Matching loans" value={whole(guide.totalCount)} />
            <Figure title="Their amount" value={decimal(guide.totals?.loanAmount ?? "0", 0)} />
            <Figure title="Their weighted rate" value={rate ? `${decimal(rate, 3)}%` : "–"} />
            <Figure title="Kicked out of the run" value={whole(kickouts.totalCount)} />
            <Panel title="Guide" span={7}>
              <p className="controls">
                <input
                  aria-label="Trade"
                  placeholder="Trade"
                  value={view.trade}
                  onChange={(event) => change({ trade: event.target.value })}
                />
                <input
                  aria-label="Smallest amount"
                  placeholder="Smallest amount"
                  type="number"
                  value={view.atLeast}
                  onChange={(event) => change({ atLeast: event.target.value })}
                />
                <span className="grows" />
                {guide.csv && <a href={guide.csv}>CSV</a>}
                {guide.workbook && <a href={guide.workbook}>Workbook</a>}
              </p>
              <Table
                rows={guide.nodes}
                empty="No loan matches."
                columns={[
                  { title: "Loan", cell: (row) => row.loanId, ...sortsBy("LOAN_ID") },
                  { title: "Trade", cell: (row) => row.tradeId, ...sortsBy("TRADE_ID") },
                  { title: "Pool", cell: (row) => row.poolName, isOptional: true, ...sortsBy("POOL_NAME") },
                  {
                    title: "Amount",
                    cell: (row) => decimal(row.loanAmount, 2),
                    isNumber: true,
                    ...sortsBy("LOAN_AMOUNT"),
                  },
                  { title: "Rate", cell: (row) => decimal(row.noteRate, 3), isNumber: true, ...sortsBy("NOTE_RATE") },
                  {
                    title: "Price",
                    cell: (row) => row.price && decimal(row.price, 3),
                    isNumber: true,
                    isOptional: true,
                    ...sortsBy("PRICE"),
                  },
                ]}
              />
              <p className="controls">
                <span className="faint grows">Page {cursors.length + 1}</span>
                <button disabled={!cursors.length} onClick={() => setCursors(cursors.slice(0, -1))}>
                  Previous
                </button>
                <button
                  disabled={!query.data || !guide.pageInfo.hasNextPage}
                  onClick={() => setCursors([...cursors, guide.pageInfo.endCursor!])}
                >
                  Next
                </button>
              </p>
            </Panel>
            <Panel title="Changed since the run before" span={5}>
              {changes && <p className="faint">{whole(changes.totalCount)} moved. The largest come first.</p>}
              <Table
                rows={changes?.nodes ?? []}
                empty={changes ? "No loan has moved." : "No earlier run is kept."}
                columns={[
                  { title: "Loan", cell: (row) => row.loanId },
                  { title: "From", cell: (row) => row.fromTradeId },
                  { title: "To", cell: (row) => row.toTradeId },
                  { title: "Amount", cell: (row) => decimal(row.loanAmount, 2), isNumber: true },
                ]}
              />
            </Panel>
          </>
        );
      }}
    </Screen>
  );
}
