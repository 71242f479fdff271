import { ApolloClient, ApolloLink, HttpLink, InMemoryCache, makeVar } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { OperationTypeNode } from "graphql";
import { createClient } from "graphql-ws";

const RETRY_MS = 2000;

/** This is true from the loss of the WebSocket until it is back. */
export const isOffline = makeVar(false);

const socket = createClient({
  url: `${location.origin.replace(/^http/, "ws")}/graphql`,
  lazyCloseTimeout: 5000,
  retryAttempts: Infinity,
  shouldRetry: () => true,
  retryWait: () => new Promise((resolve) => setTimeout(resolve, RETRY_MS)),
  on: {
    closed: () => isOffline(true),
    connected: () => {
      // A subscription does not say what happened while it was away, so the screen asks again.
      // A query that fails shows its own error.
      if (isOffline()) client.refetchQueries({ include: "active" }).catch(() => {});
      isOffline(false);
    },
  },
});

export const client = new ApolloClient({
  link: ApolloLink.split(
    ({ operationType }) => operationType === OperationTypeNode.SUBSCRIPTION,
    new GraphQLWsLink(socket),
    new HttpLink({ uri: "/graphql" }),
  ),
  cache: new InMemoryCache(),
  // What a screen shows is only ever its last answer, and polling causes no flicker.
  defaultOptions: {
    watchQuery: { fetchPolicy: "cache-and-network", notifyOnNetworkStatusChange: false },
  },
});
