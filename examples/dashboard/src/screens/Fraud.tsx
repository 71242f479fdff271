import { useQuery, useSubscription } from "@apollo/client/react";
import { useState } from "react";

import { Chart } from "../Chart";
import { amount, clock, day, dayAndClock, timeZone, whole } from "../format";
import { DeclinesDocument, FraudDocument, type GroupFragment, type PaymentFragment } from "../generated";
import { Badge, Choice, POLL_MS, Panel, Screen, Table, type Column } from "../parts";

const RANGES = [
  { name: "Today", days: 1, bucket: "HOUR" as const, tick: clock },
  { name: "7 days", days: 7, bucket: "HOUR" as const, tick: dayAndClock },
  { name: "30 days", days: 30, bucket: "DAY" as const, tick: day },
];
const FEED_LENGTH = 7;
const TIME: Column<PaymentFragment> = { title: "Time", cell: (row) => dayAndClock(row.occurredAt) };
const MERCHANT: Column<PaymentFragment> = { title: "Merchant", cell: (row) => row.merchantId, isOptional: true };
const AMOUNT: Column<PaymentFragment> = {
  title: "Amount",
  cell: (row) => amount(row.amount, row.currency),
  isNumber: true,
};

/** A range starts at a local midnight, so that its first bucket is whole. */
function startOf(days: number) {
  const now = new Date();
  return new Date(now.getFullYear(), now.getMonth(), now.getDate() - days + 1).toISOString();
}

export function Fraud() {
  const [range, setRange] = useState(RANGES[1]);
  const [card, setCard] = useState("");
  const [arrived, setArrived] = useState<PaymentFragment[]>([]);
  const variables = { from: startOf(range.days), bucket: range.bucket, timeZone, card: card.trim() };
  const query = useQuery(FraudDocument, { variables, pollInterval: POLL_MS });
  useSubscription(DeclinesDocument, {
    fetchPolicy: "no-cache",
    onData: ({ data }) => {
      const nodes = data.data?.decisionsReceived?.nodes ?? [];
      setArrived((earlier) => [...nodes, ...earlier].slice(0, FEED_LENGTH));
    },
  });
  const feed = (latest: PaymentFragment[]) =>
    [...arrived, ...latest.filter(({ id }) => !arrived.some((each) => each.id === id))].slice(0, FEED_LENGTH);

  return (
    <Screen title="Fraud" query={query} controls={<Choice options={RANGES} chosen={range} onChoose={setRange} />}>
      {(data) => (
        <>
          <Panel title={`Declines by ${range.bucket.toLowerCase()}`} span={12}>
            <Chart
              points={data.decisionStats}
              seriesOf={(point) => point.currency}
              valueOf={(point) => point.count}
              tick={range.tick}
              stacked
            />
          </Panel>
          <Ranking title="Top rules" groups={data.rules ?? []} />
          <Ranking title="Top merchants" groups={data.merchants ?? []} />
          <Ranking title="Top countries" groups={data.countries ?? []} />
          <Panel title="Declines as they arrive" span={6}>
            <Table
              rows={feed(data.latest.nodes)}
              empty="None yet."
              columns={[
                TIME,
                { title: "Card", cell: (row) => <button onClick={() => setCard(row.cardId)}>{row.cardId}</button> },
                MERCHANT,
                AMOUNT,
              ]}
            />
          </Panel>
          <Panel title="A card's history" span={6}>
            <p className="controls">
              <input
                aria-label="Card token"
                placeholder="Card token"
                value={card}
                onChange={(event) => setCard(event.target.value)}
              />
              {card && <span className="faint">{whole(data.card.totalCount)} in all</span>}
            </p>
            <Table
              rows={data.card.nodes}
              empty={card ? "This card has no decisions." : "Type a token, or choose one from the declines."}
              columns={[
                TIME,
                { title: "Decision", cell: (row) => row.decision && <Badge state={row.decision} /> },
                MERCHANT,
                AMOUNT,
              ]}
            />
          </Panel>
        </>
      )}
    </Screen>
  );
}

function Ranking({ title, groups }: { title: string; groups: GroupFragment[] }) {
  return (
    <Panel title={title} span={4}>
      {groups.map(({ key, count, amounts }) => (
        <div key={key} className="rank" title={amounts.map((each) => amount(each.amount, each.currency)).join(" + ")}>
          <span>{key ?? "Not given"}</span>
          <span className="number">{whole(count)}</span>
          <progress value={count} max={groups[0].count} />
        </div>
      ))}
      {!groups.length && <p className="empty">No declines in this time.</p>}
    </Panel>
  );
}
