// Times the explorer's procedures on a year of mainnet-shaped history. The method is in docs/performance.md.
import { parseArgs } from "node:util";
import type { Case } from "./queries/case.ts";
import { CASES, UNROLLED_CASES } from "./queries/cases.ts";
import { CACHE_DIR, loadedYear, withYearServer } from "./queries/loaded-year.ts";
import {
  type Latency,
  measureCase,
  measureRollup,
  type RollupCost,
  rollUpHeadDay,
  withoutLatestRollup,
} from "./queries/measure.ts";
import { Procedures } from "./queries/procedures.ts";
import { HEAD_EPOCH, HEAD_SLOT, LEFT_OUT, VALIDATORS } from "./queries/year.ts";

const { values: flags } = parseArgs({
  options: {
    json: { type: "boolean", default: false },
    /** Times only the cases whose names match, and neither the rollup nor the day without one. */
    only: { type: "string" },
    "cache-dir": { type: "string", default: CACHE_DIR },
  },
});

const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

function describeLatency(name: string, { p50_ms, p95_ms, target_ms }: Latency): string {
  const verdict = target_ms === null ? "" : `${p95_ms <= target_ms ? "meets" : "MISSES"} ${target_ms} ms`;
  const ms = (time: number) => `${time.toFixed(1).padStart(7)} ms`;
  return `${name.padEnd(28)} p50 ${ms(p50_ms)}   p95 ${ms(p95_ms)}   ${verdict}`;
}

function describeRollup({ day_ms, step_ms, bytes_per_day, peak_rss_bytes }: RollupCost): string {
  return `A day's rollup takes ${megabytes(bytes_per_day)}: ${day_ms} ms to make at once, ${step_ms} ms a step, in a process of ${megabytes(peak_rss_bytes)}.`;
}

async function run(serverUrl: string): Promise<void> {
  await using procedures = new Procedures(await loadedYear(serverUrl, console.log));
  const { db } = procedures;
  console.log(`${VALIDATORS} validators, half of them active; ${HEAD_EPOCH + 1} epochs; ${HEAD_SLOT + 1} slots.`);
  console.log(
    `The head is in the last slot of a UTC day. Left out:\n${LEFT_OUT.map((item) => `- ${item}\n`).join("")}`,
  );
  console.log("Procedures are called in process, up to their JSON text: HTTP and page rendering are not timed.");

  const queries: Record<string, Latency> = {};
  const measure = async (cases: readonly Case[]) => {
    for (const each of cases) {
      const latency = await measureCase(procedures, each);
      queries[each.name] = latency;
      console.log(describeLatency(each.name, latency));
    }
  };
  let rollup: RollupCost | null = null;
  if (flags.only === undefined) {
    rollup = await measureRollup(db);
    console.log(describeRollup(rollup));
  } else {
    await rollUpHeadDay(db);
  }
  await measure(CASES.filter(({ name }) => name.match(flags.only ?? "")));
  if (flags.only === undefined) {
    await withoutLatestRollup(db, () => measure(UNROLLED_CASES));
  }
  if (flags.json) console.log(JSON.stringify({ queries, rollup, left_out: LEFT_OUT }));
}

await withYearServer(flags["cache-dir"], run);
