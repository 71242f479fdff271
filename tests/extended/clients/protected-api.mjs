// oidc-provider issues tokens, and json-server answers only to those that are still active.
// It prints the issuer's address. The argument is json-server's.
import { once } from "node:events";
import http from "node:http";
import Provider from "oidc-provider";

const [jsonServer] = process.argv.slice(2);
const server = http.createServer();
await once(server.listen(0, "127.0.0.1"), "listening");
const address = `http://127.0.0.1:${server.address().port}`;

const client = (id, method) => ({
  client_id: id,
  client_secret: "a secret: 100% +odd",
  token_endpoint_auth_method: method,
  grant_types: ["client_credentials"],
  scope: "crm.read",
  redirect_uris: [],
  response_types: [],
});
const provider = new Provider(address, {
  clients: [client("basic", "client_secret_basic"), client("post", "client_secret_post")],
  scopes: ["crm.read"],
  features: {
    clientCredentials: { enabled: true },
    revocation: { enabled: true },
    devInteractions: { enabled: false },
  },
});
const issued = [];
provider.on("grant.success", (context) => issued.push(context.body.access_token));

const issuer = provider.callback();
server.on("request", async (request, response) => {
  if (request.url === "/issued") return response.end(JSON.stringify(issued));
  if (!request.url.startsWith("/api/")) return issuer(request, response);
  const bearer = request.headers.authorization?.replace("Bearer ", "") ?? "";
  const token = await provider.ClientCredentials.find(bearer);
  if (token?.scope !== "crm.read") return response.writeHead(401).end();
  const answer = await fetch(jsonServer + request.url.slice("/api".length));
  response.writeHead(answer.status, { "Content-Type": answer.headers.get("Content-Type") });
  response.end(await answer.text());
});
console.log(address);
