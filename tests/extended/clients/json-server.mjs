// json-server on a free port of loopback; its own command would listen on every address.
import { once } from "node:events";
import jsonServer from "json-server";

const server = jsonServer.create().use(jsonServer.router(process.argv[2])).listen(0, "127.0.0.1");
await once(server, "listening");
console.log(`http://127.0.0.1:${server.address().port}`);
