import assert from "node:assert/strict";
import { test } from "node:test";

import { chromium } from "playwright-core";

const { GATEWAY, KEY, CHROMIUM, SCREENSHOT } = process.env;

/** A page that can reach only the gateway. Its errors and other requests go into `problems`. */
async function openPage(context) {
  const args = ["--disable-background-networking", "--disable-component-update", "--disable-sync"];
  const browser = await chromium.launch({ executablePath: CHROMIUM, args });
  context.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  const problems = [];
  page.on("pageerror", (error) => problems.push(error));
  await page.route(
    (address) => address.origin !== GATEWAY,
    (route) => (problems.push(route.request().url()), route.abort()),
  );
  return { page, problems };
}

test("each tab of the explorer runs, and it runs again after reloads", async (context) => {
  const { page, problems } = await openPage(context);
  const result = () => page.locator(".result-window .CodeMirror").evaluate((e) => e.CodeMirror.getValue());
  const run = async (expected) => {
    await page.waitForTimeout(500); // the editor parses after a pause in typing
    await page.click(".graphiql-execute-button");
    await page.locator(".result-window", { hasText: expected }).waitFor();
    return JSON.parse(await result());
  };

  await page.goto(GATEWAY);
  await page.waitForSelector(".result-window .CodeMirror");
  if (KEY) await page.fill("#key", KEY);
  const screens = ["providerHealth", "decisionStats", "exportQueue", "powerFillRun"];
  const fields = ["fetchSources", ...screens, "submitExportJob", "exportQueueChanged"];
  if (!KEY) fields.push("fetchSources"); // The demo has a tab for its fourth source.
  assert.equal(await page.getByRole("tab").count(), fields.length);
  for (const [place, field] of fields.entries()) {
    await page.getByRole("tab").nth(place).click();
    const answer = await run(field);
    assert.deepEqual([answer.errors, field in answer.data], [undefined, true]);
    if (SCREENSHOT && place === 0) await page.screenshot({ path: SCREENSHOT });
    if (field === "exportQueueChanged") await page.click(".graphiql-execute-button"); // This stops it.
  }

  const editor = page.locator(".graphiql-query-editor .CodeMirror");
  const variables = page.locator(".graphiql-editor-tool .CodeMirror").first();
  const byAccount = "query ($id: BigInt!) { fetchSources(accountId: $id, sources: [CDS]) { __typename } }";
  await page.getByRole("button", { name: "Variables" }).click();
  await editor.evaluate((e, text) => e.CodeMirror.setValue(text), byAccount);
  await variables.evaluate((e) => e.CodeMirror.setValue('{"id": 9007199254740993}'));
  assert.equal((await run("Put it in quotes")).data, undefined);
  await variables.evaluate((e) => e.CodeMirror.setValue('{"id": "9007199254740993"}'));
  assert.equal((await run("FetchResult")).errors, undefined);
  await variables.evaluate((e) => e.CodeMirror.setValue(""));

  const subscription = "subscription { providerHealthChanged { tenantId } }";
  await editor.evaluate((e, text) => e.CodeMirror.setValue(text), subscription);
  assert.equal((await run("providerHealthChanged")).data.providerHealthChanged.tenantId, "default");

  for (const load of [() => page.reload(), () => page.reload(), () => page.goto(`${GATEWAY}/graphql/`)]) {
    await load();
    await page.waitForSelector(".result-window .CodeMirror");
    if (KEY) await page.fill("#key", KEY);
    await editor.evaluate((e) => e.CodeMirror.setValue("{ exportQueue { pending } }"));
    assert.equal((await run("exportQueue")).errors, undefined);
  }
  assert.deepEqual(problems, []);
});

test("the REST reference sends a fetch, and does so again after reloads", async (context) => {
  const { page, problems } = await openPage(context);
  const fetchOperation = page.locator("[id$='-fetchDataProviderSources']");
  await page.goto(`${GATEWAY}/docs#/Data%20Provider/fetchDataProviderSources`);
  for (const reloads of [0, 1, 2]) {
    if (reloads) await page.reload();
    if (KEY) {
      await page.click(".auth-wrapper .authorize");
      await page.fill(".modal-ux input", KEY);
      await page.click(".modal-ux .authorize");
      await page.click(".modal-ux .btn-done");
    }
    await fetchOperation.locator(".execute").click();
    const answer = fetchOperation.locator(".live-responses-table .response");
    assert.equal(await answer.locator(".response-col_status").innerText(), "200");
    assert.match(await answer.innerText(), /"results"/);
  }

  // The viewer resolves an operation's references only when it is opened. Each is closed again,
  // because with many open, every click draws them all anew.
  await fetchOperation.locator(".opblock-summary-control").click();
  const operations = await page.locator(".opblock").all();
  assert.ok(operations.length > 10);
  for (const operation of operations) {
    const toggle = operation.locator(".opblock-summary-control");
    await toggle.dispatchEvent("click");
    await operation.locator(".responses-wrapper").waitFor();
    await toggle.dispatchEvent("click");
    await operation.locator(".responses-wrapper").waitFor({ state: "detached" });
  }
  assert.deepEqual(await page.locator(".errors-wrapper").allInnerTexts(), []);
  assert.deepEqual(problems, []);
});
