import { ApolloProvider } from "@apollo/client/react";
import { useSyncExternalStore } from "react";
import { createRoot } from "react-dom/client";

import { client } from "./client";
import { Exports } from "./screens/Exports";
import { Fraud } from "./screens/Fraud";
import { OnCall } from "./screens/OnCall";
import { PoolingDesk } from "./screens/PoolingDesk";
import "./style.css";

const SCREENS = [
  { hash: "#on-call", name: "On call", Screen: OnCall },
  { hash: "#fraud", name: "Fraud", Screen: Fraud },
  { hash: "#exports", name: "Exports", Screen: Exports },
  { hash: "#pooling-desk", name: "Pooling desk", Screen: PoolingDesk },
];

function onHashChange(notify: () => void) {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

function App() {
  const shownHash = useSyncExternalStore(onHashChange, () => location.hash);
  const shown = SCREENS.find(({ hash }) => hash === shownHash) ?? SCREENS[0];
  return (
    <>
      <nav>
        <strong>Crossdock</strong>
        {SCREENS.map(({ hash, name }) => (
          <a key={hash} href={hash} aria-current={hash === shown.hash ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <shown.Screen />
    </>
  );
}

createRoot(document.getElementById("root")!).render(
  <ApolloProvider client={client}>
    <App />
  </ApolloProvider>,
);
