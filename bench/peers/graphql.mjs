// `node graphql.mjs apollo|mercurius PORT`, with DATABASE_URL or PROVIDER_URL set.
import { readFileSync } from "node:fs";
import pg from "pg";
import { Pool } from "undici";

const [kind, port] = process.argv.slice(2);
const { DATABASE_URL, PROVIDER_URL } = process.env;
const database = DATABASE_URL && new pg.Pool({ connectionString: DATABASE_URL });
const providers = PROVIDER_URL && new Pool(PROVIDER_URL);
const text = readFileSync(new URL("guide.sql", import.meta.url), "utf8");

const typeDefs = `
  scalar BigInt
  enum DataProviderSource { CDS CRO }
  type CustomerData {
    accountId: String, localeCode: String, countryCode: String, jurisdictionalCode: String
    programme: String, initiatives: [String!]
  }
  type Failure { cause: String!, message: String! }
  type SourceResult { value: CustomerData, failure: Failure }
  type FetchResult { cds: SourceResult, cro: SourceResult }
  type Row {
    loanId: String!, tradeId: String!, poolName: String, loanAmount: String!, noteRate: String!
    price: String, carryCost: String, prxPlusCarry: String
  }
  type Edge { cursor: String!, node: Row! }
  type PageInfo { hasNextPage: Boolean!, endCursor: String }
  type Connection { edges: [Edge!]!, pageInfo: PageInfo! }
  type Run { guide(first: Int!): Connection! }
  type Query {
    powerFillRun: Run
    fetchSources(accountId: BigInt!, sources: [DataProviderSource!]!): FetchResult!
  }`;

async function guide(_, { first }) {
  const { rows } = await database.query({ name: "guide", text, values: [first + 1] });
  const edges = rows
    .slice(0, first)
    .map((node) => ({ cursor: Buffer.from(node.loanId).toString("base64"), node }));
  return { edges, pageInfo: { hasNextPage: rows.length > first, endCursor: edges.at(-1)?.cursor } };
}

async function fetchSources(_, { accountId, sources }) {
  const calls = sources.map(async (source) => {
    const path = `/${source}/${accountId}`;
    const { statusCode, body } = await providers.request({ method: "GET", path });
    if (statusCode !== 200) {
      await body.dump();
      const message = `${source} returned ${statusCode} for accountId ${accountId}`;
      return [source.toLowerCase(), { failure: { cause: "OTHERS", message } }];
    }
    return [source.toLowerCase(), { value: await body.json() }];
  });
  return Object.fromEntries(await Promise.all(calls));
}

const resolvers = { Query: { powerFillRun: () => ({}), fetchSources }, Run: { guide } };
const listen = { host: "127.0.0.1", port: Number(port) };

if (kind === "apollo") {
  const { ApolloServer } = await import("@apollo/server");
  const { startStandaloneServer } = await import("@apollo/server/standalone");
  await startStandaloneServer(new ApolloServer({ typeDefs, resolvers }), { listen });
} else {
  const app = (await import("fastify")).default();
  app.register((await import("mercurius")).default, { schema: typeDefs, resolvers, jit: 1 });
  await app.listen(listen);
}
