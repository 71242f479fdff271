// Apollo's federation gateway joins Crossdock's jobs to a second subgraph, in both directions.
import assert from "node:assert/strict";
import { test } from "node:test";

import { ApolloGateway, IntrospectAndCompose, RemoteGraphQLDataSource } from "@apollo/gateway";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { buildSubgraphSchema } from "@apollo/subgraph";
import { parse } from "graphql";

const { GATEWAY, KEY, JOB } = process.env;

const typeDefs = parse(`
  extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])
  type Query { tickets: [Ticket!]! }
  type Ticket { title: String!  job: ExportJob }
  type ExportJob @key(fields: "id") { id: ID!  owner: String! }
`);
const resolvers = {
  Query: { tickets: () => [{ title: "Late file", job: { id: JOB } }] },
  ExportJob: { owner: ({ id }) => `owner of ${id}` },
};

test("a supergraph joins jobs to tickets, under the caller's own key", async (context) => {
  const tickets = new ApolloServer({ schema: buildSubgraphSchema({ typeDefs, resolvers }) });
  const { url } = await startStandaloneServer(tickets, { listen: { host: "127.0.0.1", port: 0 } });
  context.after(() => tickets.stop());
  const gateway = new ApolloGateway({
    supergraphSdl: new IntrospectAndCompose({
      subgraphs: [
        { name: "crossdock", url: `${GATEWAY}/graphql` },
        { name: "tickets", url },
      ],
    }),
    buildService: (subgraph) =>
      new RemoteGraphQLDataSource({
        url: subgraph.url,
        willSendRequest: ({ request, context: { key = KEY } }) =>
          request.http.headers.set("Authorization", `Bearer ${key}`),
      }),
  });
  const router = new ApolloServer({ gateway });
  await router.start();
  context.after(() => router.stop());
  const ask = async (query, key) => {
    const { body } = await router.executeOperation({ query }, { contextValue: { key } });
    return JSON.parse(JSON.stringify(body.singleResult));
  };

  const fromTickets = "{ tickets { job { total inputs { nodes { indexKey } } } } }";
  assert.deepEqual(await ask(fromTickets), {
    data: { tickets: [{ job: { total: 1, inputs: { nodes: [{ indexKey: "ABC" }] } } }] },
  });
  assert.deepEqual(await ask("{ exportJobs { nodes { total owner } } }"), {
    data: { exportJobs: { nodes: [{ total: 1, owner: `owner of ${JOB}` }] } },
  });
  const refused = await ask(fromTickets, "no-exports");
  assert.deepEqual(refused.data, { tickets: [{ job: null }] });
  assert.equal(refused.errors[0].extensions.code, "FORBIDDEN");
});
