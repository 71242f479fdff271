import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";

import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import { relayStylePagination } from "@apollo/client/utilities";
import { generate } from "@graphql-codegen/cli";
import { auditServer } from "graphql-http";

const url = `${process.env.GATEWAY}/graphql`;

test("every audit of graphql-http passes", async () => {
  const results = await auditServer({ url });
  assert.equal(results.length, 61);
  const failed = results.filter(({ status }) => status !== "ok");
  assert.deepEqual(failed.map(({ name, reason }) => `${name}: ${reason}`), []);
});

test("GraphQL Code Generator makes types from introspection", async () => {
  const documents = "query Page { powerFillRun { guide { nodes { loanId noteRate } } } }";
  const config = { scalars: { Decimal: "string" } };
  const generates = {
    "schema.ts": { plugins: ["typescript"] },
    "operations.ts": { plugins: ["typescript-operations"], documents, config },
  };
  const files = await generate({ schema: url, generates, silent: true, cwd: import.meta.dirname }, false);
  const types = files.map(({ content }) => content).join("\n");
  assert.match(types, /export type ExportJob = Node & \{/);
  assert.match(types, /nodes: Array<\{.*loanId: string, noteRate: string/);
});

test("Apollo Client pages a connection with persisted queries", async () => {
  const sentText = [];
  const spy = (address, options) => {
    sentText.push(options.method === "POST");
    return fetch(address, options);
  };
  const sha256 = (text) => createHash("sha256").update(text).digest("hex");
  const client = new ApolloClient({
    link: new PersistedQueryLink({ sha256, useGETForHashedQueries: true }).concat(
      new HttpLink({ uri: url, fetch: spy }),
    ),
    cache: new InMemoryCache({
      typePolicies: { PowerFillRun: { fields: { guide: relayStylePagination() } } },
    }),
  });
  const query = gql`
    query ($after: String) {
      powerFillRun {
        id
        guide(first: 1000, after: $after) {
          totalCount
          edges { cursor node { loanId } }
          pageInfo { hasNextPage endCursor }
        }
      }
    }
  `;
  let pageInfo = { hasNextPage: true };
  while (pageInfo.hasNextPage) {
    const variables = { after: pageInfo.endCursor };
    const { data } = await client.query({ query, variables, fetchPolicy: "network-only" });
    pageInfo = data.powerFillRun.guide.pageInfo;
  }
  const { guide } = client.readQuery({ query }).powerFillRun;
  assert.ok(guide.totalCount > 9000);
  assert.equal(new Set(guide.edges.map(({ node }) => node.loanId)).size, guide.totalCount);
  assert.equal(sentText.filter(Boolean).length, 1);
});
