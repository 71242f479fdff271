// `node fixed_rate.mjs PORT` is the load generator that bench/fixed_rate.py steers. It is no peer,
// and is in this folder because the Node.js packages are installed here.
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { request } from "undici";

async function applyLoad({ port, headers, body, expected, perSecond, seconds }) {
  const url = `http://127.0.0.1:${port}/graphql`;
  const options = { method: "POST", headers, body: JSON.stringify(body), headersTimeout: 30_000 };
  const expectedText = JSON.stringify(expected);
  const latenciesMs = [];
  const wrong = [];

  async function send(dueAt) {
    try {
      const response = await request(url, options);
      const answer = JSON.stringify(await response.body.json());
      latenciesMs.push(performance.now() - dueAt);
      if (response.statusCode !== 200 || answer !== expectedText) wrong.push(answer);
    } catch (error) {
      wrong.push(String(error));
    }
  }

  const start = performance.now();
  const sent = [];
  for (let number = 0; number < perSecond * seconds; number++) {
    const dueAt = start + (number * 1000) / perSecond;
    // A timer can fire early, and a request that left early would seem faster than it was.
    while (performance.now() < dueAt) await sleep(dueAt - performance.now());
    sent.push(send(dueAt));
  }
  await Promise.all(sent);
  return { latenciesMs, wrong };
}

createServer(async (plan, response) => {
  response.end(JSON.stringify(await applyLoad(await json(plan))));
}).listen(Number(process.argv[2]), "127.0.0.1");
