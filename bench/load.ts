import { parseArgs } from "node:util";
import { required } from "../core/errors.ts";
import { EPOCHS, importedChain, openChain } from "./load/chain.ts";
import { generate, type Outcome } from "./load/generator.ts";
import { headLags } from "./load/head-lag.ts";
import { serveBlocks } from "./pipeline/beacon-server.ts";
import { cpuSecondsOf, findRole } from "./pipeline/usage.ts";
import { Slotwatch } from "./programs.ts";
import { describeHardware, openWorkbench, printFigures } from "./workbench.ts";

/** The method is in docs/performance.md. It loads only a server that it starts itself, on loopback. */

const SLOT_SECONDS = 12;
const WARM_UP_SECONDS = 15;
const TARGET_P99_MS = 250;

const { values } = parseArgs({
  options: {
    rate: { type: "string", default: "500" },
    slots: { type: "string", default: "5" },
    json: { type: "boolean", default: false },
  },
});
const [perSecond, slots] = [Number(values.rate), Number(values.slots)];
if (!(perSecond >= 1 && perSecond <= 5000) || !Number.isInteger(slots) || slots < 1 || slots > 50) {
  console.error("--rate must be from 1 to 5000, and --slots a whole number from 1 to 50");
  process.exit(1);
}

const { blocks, imported } = await openChain();
await using cleanup = new AsyncDisposableStack();
const { scratch, db, databaseUrl, postgresPid } = cleanup.use(await openWorkbench(await importedChain()));
const storageFlags = ["--database-url", databaseUrl, "--data-dir", scratch];
// Autovacuum would otherwise do this during the run. On a live index it has long been done.
await db.$executeRaw`VACUUM ANALYZE`;
const population = {
  validators: await db.validator.count(),
  slots: imported.map(({ slot }) => slot),
  epochs: EPOCHS - 2,
};

console.log("Starting...");
const beacon = cleanup.use(await serveBlocks(await db.chain.findFirstOrThrow(), blocks, population.slots.at(-1) ?? 0));
const serverFlags = ["--beacon-api", beacon.url, "--port", "0", "--trusted-proxies", "127.0.0.1"];
const slotwatch = cleanup.use(new Slotwatch(["run", ...serverFlags, ...storageFlags]));
const url = required((await slotwatch.logged(/^the explorer is at/)).msg.split(" ").at(-1), "the explorer's address");
const port = Number(new URL(url).port);
await headLags(url, beacon.advance, 1, 0);

console.log("Warming up...");
const warmUp = await generate(port, population, { perSecond: perSecond / 2, seconds: WARM_UP_SECONDS, firstDraw: 0 });
console.log(`Sending ${perSecond} requests a second for ${slots * SLOT_SECONDS} s...`);
const webPid = required(findRole(slotwatch.child.pid ?? 0, "web"), "the web process");
const cpuSeconds = () => [cpuSecondsOf(webPid, "whole"), cpuSecondsOf(postgresPid, "whole")] as const;
const cpuBefore = cpuSeconds();
const [outcomes, lags] = await Promise.all([
  generate(port, population, { perSecond, seconds: slots * SLOT_SECONDS, firstDraw: warmUp.length }),
  headLags(url, beacon.advance, slots, SLOT_SECONDS * 1000),
]);

function summarize(some: readonly Outcome[]) {
  const sorted = some.map(({ milliseconds }) => milliseconds).sort((a, b) => a - b);
  const percentile = (share: number) => Number(sorted[Math.ceil(sorted.length * share) - 1]?.toFixed(1));
  const failed = some.filter(({ status }) => status !== 200).length;
  return { requests: some.length, failed, p50_ms: percentile(0.5), p99_ms: percentile(0.99), max_ms: percentile(1) };
}

const all = summarize(outcomes);
const kinds = [...Map.groupBy(outcomes, ({ kind }) => kind)].map(([kind, some]) => [kind, summarize(some)]);
const byKind = Object.fromEntries(kinds.sort());
const met = all.failed === 0 && all.p99_ms < TARGET_P99_MS && lags.every(({ seconds }) => seconds < SLOT_SECONDS);
const cpuMsPerRequest = (of: 0 | 1) => Number((((cpuSeconds()[of] - cpuBefore[of]) * 1000) / all.requests).toFixed(2));
const figures = {
  hardware: describeHardware(),
  requests_per_second: perSecond,
  ...all,
  // Tells a bad moment, such as the epoch boundary, from a rate that is too high.
  p99_ms_by_3_seconds: [...Map.groupBy(outcomes, ({ dueSecond }) => Math.floor(dueSecond / 3)).values()].map((some) =>
    Math.round(summarize(some).p99_ms),
  ),
  refused_as_busy: outcomes.filter(({ status }) => status === 503).length,
  web_cpu_ms_per_request: cpuMsPerRequest(0),
  postgres_cpu_ms_per_request: cpuMsPerRequest(1),
  head_to_event: lags,
  target_met: met,
};
printFigures({ ...byKind, ...figures }, values.json);
process.exitCode = met ? 0 : 1;
