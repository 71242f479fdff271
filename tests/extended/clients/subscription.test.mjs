import assert from "node:assert/strict";
import { test } from "node:test";

import { createClient } from "graphql-ws";
import WebSocket from "ws";

test("graphql-ws follows a job to its end", async () => {
  const client = createClient({
    url: `${process.env.GATEWAY.replace("http", "ws")}/graphql`,
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: `Bearer ${process.env.KEY}` },
  });
  const inputs = [..."ABCDEF"].map((indexKey) => ({ indexKey, effectiveDate: 20240202, asofindicator: "CLS" }));
  const submitted = client.iterate({
    query: "mutation ($inputs: [ExportRequestInput!]!) { submitExportJob(inputs: $inputs) { id } }",
    variables: { inputs },
  });
  const { id } = (await submitted.next()).value.data.submitExportJob;

  const seen = [];
  const query = "subscription ($id: ID!) { exportJobProgress(id: $id) { status done } }";
  for await (const { data } of client.iterate({ query, variables: { id } })) {
    seen.push(data.exportJobProgress);
  }
  await client.dispose();
  assert.ok(seen.some(({ status, done }) => status === "RUNNING" && done > 0));
  assert.deepEqual(seen.at(-1), { status: "COMPLETED", done: 6 });
});
