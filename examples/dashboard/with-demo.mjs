// `make dashboard` runs this. It starts `crossdock demo`, and then the dashboard in front of it.
import { execFileSync, spawn } from "node:child_process";
import { createInterface } from "node:readline";

import { createServer } from "vite";

const root = import.meta.dirname;
const demo = spawn("crossdock", ["demo"], { stdio: ["ignore", "pipe", "inherit"] });
demo.on("exit", (code) => process.exit(code ?? 1));
// The demo has servers to stop and data to remove, so this process ends only when it has.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => demo.kill());
process.on("exit", () => demo.kill());

const printedAddress = new Promise((resolve) => {
  createInterface(demo.stdout).on("line", (line) => {
    console.log(line);
    const [address] = line.match(/http:\/\/[\d.:]+/) ?? [];
    if (address) resolve(address);
  });
});
execFileSync("npm", ["run", "--silent", "generate"], { cwd: root, stdio: ["ignore", "ignore", "inherit"] });
process.env.CROSSDOCK_URL = await printedAddress;

// Vite would log a stack for each tab that is closed. Errors in the code still show in the page.
const vite = await (await createServer({ root, logLevel: "silent" })).listen();
console.log(`  Open the dashboard:  ${vite.resolvedUrls.local[0]}\n`);
