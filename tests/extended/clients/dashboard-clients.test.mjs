// The clients that dashboards use, against the demo.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

import { ApolloClient, InMemoryCache, gql } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { Client, fetchExchange } from "@urql/core";
import { createClient } from "graphql-sse";
import relay from "relay-runtime";

const require = createRequire(import.meta.url);
const url = `${process.env.GATEWAY}/graphql`;

async function post(body) {
  const headers = { "Content-Type": "application/json" };
  return (await fetch(url, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

test("Apollo Client batches queries, and its default cache keeps their answers apart", async () => {
  const batchSizes = [];
  const spy = (address, options) => {
    batchSizes.push(JSON.parse(options.body).length);
    return fetch(address, options);
  };
  const client = new ApolloClient({
    link: new BatchHttpLink({ uri: url, fetch: spy }),
    cache: new InMemoryCache(),
  });
  const query = gql`
    query ($accountId: BigInt!) {
      fetchSources(accountId: $accountId, sources: [EXPERIMENT], experimentId: "checkout") {
        experiment { value { experimentId variant } }
      }
    }
  `;
  const health = gql`{ providerHealth { providers { id providerName } } }`;
  const [odd, even, providers, wrong] = await Promise.allSettled([
    client.query({ query, variables: { accountId: "1" } }),
    client.query({ query, variables: { accountId: "2" } }),
    client.query({ query: health }),
    client.query({ query: gql`{ decisions(first: 1001) { totalCount } }` }),
  ]);
  assert.deepEqual(batchSizes, [4]);
  assert.deepEqual([odd, even, providers].map(({ status }) => status), Array(3).fill("fulfilled"));
  assert.match(wrong.reason.message, /first must be/);
  const cached = (accountId) =>
    client.readQuery({ query, variables: { accountId } }).fetchSources.experiment.value.variant;
  assert.deepEqual([cached("1"), cached("2")], ["control", "treatment"]);
  const names = client.readQuery({ query: health }).providerHealth.providers.map((each) => each.providerName);
  assert.deepEqual(names, ["cds", "cro", "experiment", "loyalty"]);
});

test("graphql-sse follows new decisions, and runs a query", async () => {
  const client = createClient({ url, retryAttempts: 0 });
  const seen = [];
  const query = "subscription { decisionsReceived { nodes { transactionId } skipped } }";
  for await (const { data } of client.iterate({ query })) {
    if (seen.push(...data.decisionsReceived.nodes.map((node) => node.transactionId)) >= 2) break;
  }
  assert.equal(new Set(seen).size, seen.length);
  const results = [];
  for await (const result of client.iterate({ query: "{ __typename }" })) results.push(result);
  assert.deepEqual(results, [{ data: { __typename: "Query" } }]);
});

test("urql subscribes over fetch", async () => {
  const client = new Client({ url, exchanges: [fetchExchange], fetchSubscriptions: true });
  const feed = client.subscription("subscription { decisionsReceived { nodes { amount } } }", {});
  const { data, error } = await new Promise((resolve) => {
    const { unsubscribe } = feed.subscribe((result) => (resolve(result), setImmediate(unsubscribe)));
  });
  assert.equal(error, undefined);
  assert.match(data.decisionsReceived.nodes[0].amount, /^[\d.]+$/);
});

test("the Relay compiler makes a job refetchable, and its query runs", async (context) => {
  const folder = mkdtempSync(join(tmpdir(), "crossdock-relay-"));
  context.after(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, "src"));
  writeFileSync(
    join(folder, "src/Job.js"),
    `graphql\`fragment Job on ExportJob @refetchable(queryName: "JobRefetchQuery")
        @argumentDefinitions(count: {type: "Int", defaultValue: 10}, cursor: {type: "String"}) {
      status
      inputs(first: $count, after: $cursor) @connection(key: "Job_inputs") { edges { node { indexKey } } }
    }\``,
  );
  copyFileSync(join(import.meta.dirname, "../../../schema/schema.graphql"), join(folder, "schema.graphql"));
  const config = { src: "src", schema: "schema.graphql", language: "javascript", eagerEsModules: false };
  writeFileSync(join(folder, "relay.config.json"), JSON.stringify(config));
  execFileSync(require("relay-compiler"), ["--noWatchman"], { cwd: folder });

  const environment = new relay.Environment({
    network: relay.Network.create(({ text }, variables) => post({ query: text, variables })),
    store: new relay.Store(new relay.RecordSource()),
  });
  const listed = await post({ query: "{ exportJobs(status: COMPLETED, first: 1) { nodes { id } } }" });
  const [{ id }] = listed.data.exportJobs.nodes;
  const refetch = require(join(folder, "src/__generated__/JobRefetchQuery.graphql.js"));
  await relay.fetchQuery(environment, refetch, { id }).toPromise();
  assert.equal(environment.getStore().getSource().get(id).status, "COMPLETED");
});
