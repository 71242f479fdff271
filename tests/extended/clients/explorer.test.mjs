import assert from "node:assert/strict";
import { test } from "node:test";

import { chromium } from "playwright-core";

const { GATEWAY, KEY, CHROMIUM, SCREENSHOT } = process.env;

test("each tab of the explorer runs, with nothing but the gateway in reach", async (context) => {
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
  const fields = ["fetchSources", "providerHealth", "exportJobs", "decisions", "powerFillRun"];
  assert.equal(await page.getByRole("tab").count(), fields.length);
  for (const [place, field] of fields.entries()) {
    await page.getByRole("tab").nth(place).click();
    const answer = await run(field);
    assert.deepEqual([answer.errors, field in answer.data], [undefined, true]);
    if (SCREENSHOT && place === 0) await page.screenshot({ path: SCREENSHOT });
  }

  const subscription = "subscription { providerHealthChanged { tenantId } }";
  const editor = page.locator(".graphiql-query-editor .CodeMirror");
  await editor.evaluate((e, text) => e.CodeMirror.setValue(text), subscription);
  assert.equal((await run("providerHealthChanged")).data.providerHealthChanged.tenantId, "default");
  assert.deepEqual(problems, []);
});
