// Uses the dashboard in headless Chromium, against `crossdock demo`. The tests run in order.
// With SCREENSHOTS set to a folder, it saves each screen there: light, dark and narrow.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { after, test } from "node:test";

import { chromium } from "playwright-core";

const SCREENS = ["On call", "Fraud", "Exports", "Pooling desk"];
const MARKUP = '<img src=x onerror="document.title=1">';

/** Starts a program, and waits until it has printed what `ready` matches. */
async function start(command, options, ready) {
  const child = spawn(command, options, {
    cwd: `${import.meta.dirname}/../..`,
    detached: true,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const ended = once(child, "close");
  let output = "";
  await new Promise((resolve, reject) => {
    child.stdout.on("data", (data) => ready.test((output += data)) && resolve());
    ended.then(() => reject(new Error(`${command} ended early: ${output}`)));
  });
  // This is what Ctrl-C does in a terminal.
  const stop = () => (
    child.exitCode === null && child.signalCode === null && process.kill(-child.pid, "SIGINT"),
    ended
  );
  after(stop);
  return { output, stop };
}

const made = await start("make", ["dashboard"], /Open the dashboard: +\S+\n/);
const [gateway] = made.output.match(/http:\/\/[\d.:]+/);
const [, address] = made.output.match(/Open the dashboard: +(\S+)/);

const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
const args = ["--disable-background-networking", "--disable-component-update", "--disable-sync"];
const browser = await chromium.launch({ executablePath, args });
after(() => browser.close());
const problems = [];

async function open(name, at = address) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 } });
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => problems.push(error));
  await page.goto(at);
  await page.getByRole("link", { name }).click();
  await page.locator(".grid").waitFor();
  page.panel = (title) => page.getByRole("region", { name: title });
  return page;
}

async function send(method, path, body) {
  const response = await fetch(gateway + path, { method, body });
  assert.ok(response.ok, await response.clone().text());
  return response.json();
}

test("screenshots", { skip: !process.env.SCREENSHOTS }, async () => {
  for (const name of SCREENS) {
    const page = await open(name);
    if (name === "On call") await page.panel("Recent failures").getByRole("button").first().click();
    if (name === "Fraud") await page.getByLabel("Card token").fill("tok_sample_1");
    for (const [look, colorScheme, width] of [
      ["light", "light", 1280],
      ["dark", "dark", 1280],
      ["narrow", "light", 390],
    ]) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 860 });
      await page.waitForTimeout(1000);
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${look}.png`, fullPage: true });
    }
    await page.close();
  }
});

test("On call shows the outage, and every attempt of a request that failed in it", async () => {
  const page = await open("On call");
  assert.match(await page.panel("cds").innerText(), /Quota [\d,]+ of 100,000[^]*closed/);
  assert.equal(await page.panel("Failures").first().locator(".recharts-line").count(), 4);
  await page.panel("Recent failures").getByRole("button").first().click();
  const attempts = page.panel("Attempts of one request").getByRole("row", { name: /cro/ });
  await attempts.nth(2).waitFor();
  assert.deepEqual(await attempts.locator(".badge").allInnerTexts(), ["retry", "retry", "failed"]);
  await page.close();
});

test("Fraud shows the burst, and a late decline arrives with its merchant as text", async () => {
  const page = await open("Fraud");
  assert.match(await page.panel("Top rules").innerText(), /card_testing\s+104/);
  assert.ok((await page.locator(".recharts-bar-rectangle").count()) > 100);
  // It is too old to be among the newest, so only the subscription can bring it.
  const shown = page.panel("Declines as they arrive").getByText(MARKUP);
  for (let number = 0; !(await shown.count()); number++) {
    assert.ok(number < 30, "no decline arrived");
    const transaction = { card_id: "tok_late", amount: 12.5, currency: "USD", country: "US", merchant_id: MARKUP };
    const event = { transaction_id: `late-${number}`, occurred_at: "2020-01-01T00:00:00Z", transaction };
    await send(
      "POST",
      "/v1/decision-events",
      JSON.stringify({ ...event, decision: "DECLINE", decision_reason: "RULE_MATCH" }),
    );
    await page.waitForTimeout(1000);
  }
  await page.getByRole("button", { name: "tok_late" }).first().click();
  await page.panel("A card's history").getByText(MARKUP).first().waitFor();
  assert.equal(await page.locator("img").count(), 0);
  await page.close();
});

test("Exports shows a job that runs, and re-drives the failed one to its files", async () => {
  const page = await open("Exports");
  const count = page.getByRole("article").filter({ hasText: "WORLD" }).locator(".number");
  const countAtFirst = await count.innerText();
  const job = page.getByRole("article").filter({ hasText: "PACIFIC" });
  await job.getByRole("button", { name: "Re-drive" }).click();
  await job.getByText("completed").waitFor();
  await job.getByText("3 of 3").waitFor();
  const file = await fetch(await job.getByRole("link", { name: "PACIFIC" }).getAttribute("href"));
  assert.match(await file.text(), /PACIFIC500/);
  await count.filter({ hasNotText: countAtFirst }).waitFor();
  await page.close();
});

test("Pooling desk filters, sorts and pages, and says when its run is replaced", async () => {
  const page = await open("Pooling desk");
  const guide = page.panel("Guide");
  const column = (place) => guide.locator(`td:nth-child(${place})`).allInnerTexts();
  const amounts = async () => (await column(4)).map((text) => Number(text.replaceAll(",", "")));
  async function change(action) {
    const before = await guide.locator("tbody").innerText();
    await action();
    while ((await guide.locator("tbody").innerText()) === before) await page.waitForTimeout(50);
  }
  assert.match(await page.panel("Changed since").innerText(), /[1-9]\d+ moved/);
  await change(() => page.getByLabel("Trade").fill("T007"));
  await change(() => page.getByLabel("Smallest amount").fill("500000"));
  await change(() => guide.getByRole("button", { name: "Amount" }).click());
  const firstPage = await amounts();
  await change(() => guide.getByRole("button", { name: "Next" }).click());
  const twoPages = [...firstPage, ...(await amounts())];
  assert.deepEqual(
    twoPages,
    twoPages.toSorted((a, b) => a - b),
  );
  assert.ok(twoPages.length === 24 && twoPages[0] >= 500_000);
  assert.deepEqual(new Set(await column(2)), new Set(["T007"]));
  const file = await (await fetch(await guide.getByRole("link", { name: "CSV" }).getAttribute("href"))).text();
  const matching = await page.panel("Matching loans").locator(".figure").innerText();
  assert.equal(file.trim().split("\n").length - 1, Number(matching));

  const { run_id: id } = await send("POST", "/api/powerfill/runs");
  await send("PUT", `/api/powerfill/runs/${id}/tables/guide`, "loan_id,trade_id\nL0000001,T001\n");
  await send("POST", `/api/powerfill/runs/${id}/complete`);
  await page.getByRole("status").getByText("A newer run has replaced this one").waitFor();
  await page.getByRole("button", { name: "Show the latest" }).click();
  await guide.getByText("No loan matches").waitFor();
  assert.equal(await page.getByRole("status").count(), 0);

  const { run_id: failed } = await send("POST", "/api/powerfill/runs");
  await send("POST", `/api/powerfill/runs/${failed}/fail`, '{"failure_message": "No prices."}');
  await page.getByRole("button", { name: "Show the latest" }).click();
  await page.getByText("This run failed, so it has no guide. No prices.").waitFor();
  await page.close();
});

test("each screen says when the gateway is away, and recovers by itself", async () => {
  // This dashboard outlives the demo, which the one from `make dashboard` does not.
  process.env.CROSSDOCK_URL = gateway;
  const { createServer } = await import("vite");
  const vite = await (await createServer({ root: import.meta.dirname, logLevel: "silent" })).listen();
  after(() => vite.close());
  const pages = [];
  for (const name of SCREENS) pages.push(await open(name, vite.resolvedUrls.local[0]));

  await made.stop();
  for (const page of pages) await page.getByRole("alert").getByText("cannot be reached").waitFor();
  await pages[0].reload(); // This one now has no earlier answer to show.
  await pages[0].getByRole("alert").getByText("cannot be reached").waitFor();

  await start(".venv/bin/crossdock", ["demo", "--port", new URL(gateway).port], /http/);
  for (const page of pages) await page.locator(".grid:not(.dimmed)").waitFor();
  await pages[2].getByRole("button", { name: "Re-drive" }).waitFor(); // The new demo's job has failed.
  assert.deepEqual(problems, []);
});
