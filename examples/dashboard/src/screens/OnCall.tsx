import { useMutation, useQuery, useSubscription } from "@apollo/client/react";
import { useState } from "react";

import { Chart } from "../Chart";
import { clock, day, percent, seconds, timeZone, whole, words } from "../format";
import { HealthChangedDocument, OnCallDocument, ResetBreakerDocument, type HealthFragment } from "../generated";
import { Badge, Choice, Figure, POLL_MS, Panel, Screen, Table } from "../parts";

const RANGES = [
  { name: "Last hour", bucket: "MINUTE" as const, tick: clock },
  { name: "Last day", bucket: "HOUR" as const, tick: clock },
  { name: "24 days", bucket: "DAY" as const, tick: day },
];
const CHARTS = [
  { title: "Attempts", field: "attempts" },
  { title: "Failures", field: "failures" },
  { title: "Latency, p95 in ms", field: "p95LatencyMs" },
] as const;

export function OnCall() {
  const [range, setRange] = useState(RANGES[0]);
  const [request, setRequest] = useState("");
  const variables = { bucket: range.bucket, timeZone, request: request.trim() };
  const query = useQuery(OnCallDocument, { variables, pollInterval: POLL_MS });
  useSubscription(HealthChangedDocument, { ignoreResults: true });

  return (
    <Screen title="On call" query={query} controls={<Choice options={RANGES} chosen={range} onChoose={setRange} />}>
      {(data) => (
        <>
          {data.providerHealth.providers.map((provider) => (
            <Provider key={provider.id} provider={provider} />
          ))}
          {CHARTS.map(({ title, field }) => (
            <Panel key={field} title={title} span={4}>
              <Chart
                points={data.providerSeries ?? []}
                seriesOf={(point) => point.providerName}
                valueOf={(point) => point[field]}
                tick={range.tick}
              />
            </Panel>
          ))}
          <Panel title="Recent failures" span={6}>
            <Table
              rows={data.failures.nodes}
              empty="No call has failed."
              columns={[
                { title: "Time", cell: (row) => seconds(row.createdAt) },
                { title: "Provider", cell: (row) => row.providerName },
                { title: "Reason", cell: (row) => row.reasonCode && words(row.reasonCode), isOptional: true },
                {
                  title: "Request",
                  cell: (row) => <button onClick={() => setRequest(row.correlationId)}>{row.correlationId}</button>,
                },
              ]}
            />
          </Panel>
          <Panel title="Attempts of one request" span={6}>
            <input
              aria-label="Request id"
              placeholder="Request id"
              value={request}
              onChange={(event) => setRequest(event.target.value)}
            />
            <Table
              rows={data.request.nodes.toReversed()}
              empty={request ? "No attempt has this id." : "Type an id, or choose one from the failures."}
              columns={[
                { title: "Provider", cell: (row) => row.providerName },
                { title: "Attempt", cell: (row) => row.attemptNumber },
                { title: "Outcome", cell: (row) => <Badge state={row.outcome} /> },
                { title: "ms", cell: (row) => row.durationMs, isNumber: true },
              ]}
            />
          </Panel>
        </>
      )}
    </Screen>
  );
}

function Provider({ provider }: { provider: HealthFragment }) {
  const { providerName, capability, breakerState, successRate1h, p95LatencyMs1h, quota } = provider;
  const [reset, { error }] = useMutation(ResetBreakerDocument, {
    variables: { providerName, capability },
    errorPolicy: "all",
  });
  return (
    <Figure title={providerName} value={successRate1h === null ? "No calls" : percent(successRate1h)}>
      <p className="faint">
        {successRate1h !== null && "success "}in the last hour{p95LatencyMs1h !== null && `, p95 ${p95LatencyMs1h} ms`}
      </p>
      <p className="faint">{quota ? `Quota ${whole(quota.usedCount)} of ${whole(quota.limitCount)}` : "No quota"}</p>
      <p>
        Breaker <Badge state={breakerState} />{" "}
        {breakerState !== "CLOSED" && <button onClick={() => reset()}>Reset</button>}
      </p>
      {error && <p role="alert">{error.message}</p>}
    </Figure>
  );
}
