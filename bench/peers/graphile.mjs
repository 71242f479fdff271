// `node graphile.mjs JOBS [batched]` prints no-op jobs a second, from the first to an empty queue.
import { Logger, makeWorkerUtils, run } from "graphile-worker";
import pg from "pg";

const [jobs, batched] = [Number(process.argv[2]), process.argv[3]];
const options = { connectionString: process.env.DATABASE_URL, logger: new Logger(() => () => {}) };
const database = new pg.Pool(options);
const utils = await makeWorkerUtils(options);
await utils.migrate();
await database.query("TRUNCATE graphile_worker._private_jobs");
await utils.addJobs(Array.from({ length: jobs }, () => ({ identifier: "noop", payload: {} })));
await database.query("ANALYZE graphile_worker._private_jobs");

// The settings that Graphile Worker's performance page measures with.
const batching = { localQueue: { size: 500 }, completeJobBatchDelay: 0, failJobBatchDelay: 0 };
const preset = { worker: { concurrentJobs: 24, maxPoolSize: 25, ...(batched ? batching : {}) } };
let began;
let ran = 0;
const noop = () => {
  began ??= performance.now();
  ran += 1;
};
const runner = await run({ ...options, preset, taskList: { noop } });
const pause = () => new Promise((resume) => setTimeout(resume, 5));
while (ran < jobs) await pause();
while ((await database.query("SELECT FROM graphile_worker._private_jobs LIMIT 1")).rowCount) {
  await pause();
}
console.log(ran / ((performance.now() - began) / 1000));
await Promise.all([runner.stop(), utils.release(), database.end()]);
