// Times a dashboard and an export of 10,000 validators on the query benchmark's year. The method is in docs/performance.md.
import { parseArgs } from "node:util";
import { dateOfDay } from "../../apps/web/format/dates.ts";
import { type Database, openDatabase } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { readIndex } from "../../core/index/view.ts";
import { digestOf, toRanges, type ValidatorList } from "../../core/monitor/list/list.ts";
import { resolveList } from "../../core/monitor/list/resolve-list.ts";
import type { ReadSnapshot } from "../../core/monitor/report/local-days.ts";
import { writeReport } from "../../core/monitor/report/report.ts";
import { TimeZone } from "../../core/monitor/report/time-zone.ts";
import { DAYS_PER_PERIOD } from "../../worker/rollup-schedule.ts";
import { CACHE_DIR, loadedYear, withYearServer } from "./loaded-year.ts";
import { rollUpHeadDay } from "./measure.ts";
import { type Api, Procedures } from "./procedures.ts";
import { activeValidator, HEAD_DAY, HEAD_EPOCH, random, spec } from "./year.ts";

const { values: flags } = parseArgs({
  options: { "cache-dir": { type: "string", default: CACHE_DIR } },
});

const SAMPLES = 5;
const EXPORTED_DAYS = 30;

/** Ten groups of validators from all over the registry. */
function scatteredList(count: number, draw: number): ValidatorList {
  const validators = new Set<number>();
  for (let pick = 0; validators.size < count; pick++) validators.add(activeValidator(`dashboard ${draw}`, pick));
  const groups = Map.groupBy(validators, (validator) => `group ${validator % 10}`);
  return [...groups].map(([label, members]) => ({ label, ranges: toRanges(members), pubkeys: [], addresses: [] }));
}

/** The year has whole rollups only where its own requests read. Copies of one stand in where these read too. */
async function fillRollups(db: Database): Promise<void> {
  const isRead = (day: number) => day >= HEAD_DAY - EXPORTED_DAYS || (day + 1) % DAYS_PER_PERIOD === 0;
  const slots = (await db.rollup.findMany()).map(({ lastSlot }) => lastSlot).filter((slot) => isRead(spec.dayOf(slot)));
  await db.$executeRaw`
    INSERT INTO rollup_chunks SELECT slot, chunk, data FROM unnest(${slots}::int[]) AS slot, rollup_chunks
    WHERE last_slot = ${spec.slotsOfDay(HEAD_DAY - 1).lastSlot} ORDER BY 1, 2 ON CONFLICT DO NOTHING`;
  await db.$executeRaw`ANALYZE rollup_chunks`;
}

/** The year's votes fill their last chunk past the registry's end, and the head's committees come from the registry. */
async function countHeadValidators(db: Database): Promise<void> {
  const activeValidators = await db.validator.count({
    where: { OR: [{ exitEpoch: null }, { exitEpoch: { gt: HEAD_EPOCH } }] },
  });
  await db.epoch.updateMany({ where: { epoch: HEAD_EPOCH }, data: { activeValidators } });
}

async function seconds(task: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await task();
  return (performance.now() - start) / 1000;
}

const median = (times: number[]) => `${times.sort((a, b) => a - b)[times.length >> 1]?.toFixed(2)} s`;

async function measureDashboard(procedures: Procedures, count: number): Promise<void> {
  const { db } = procedures;
  const times = { first: [] as number[], nextSlot: [] as number[], again: [] as number[] };
  for (let draw = 0; draw < SAMPLES; draw++) {
    const groups = scatteredList(count, draw);
    const subject = { dashboard_id: `s${digestOf(groups)}` };
    await db.dashboard.create({ data: { id: subject.dashboard_id, groups, sizeBytes: 0 } });
    const page = async ({ monitor }: Api) => [
      await monitor.overview(subject),
      await monitor.duties(subject),
      await monitor.misses(subject),
      await monitor.validators({ ...subject, order: "worst", limit: 5 }),
      await monitor.validators(subject),
    ];
    times.first.push(await seconds(() => procedures.answer(page)));
    await db.head.updateMany({ data: { root: Buffer.from(random.bytes(32, "head", count, draw)) } });
    times.nextSlot.push(await seconds(() => procedures.answer(page)));
    times.again.push(await seconds(() => procedures.answer(page)));
  }
  console.log(
    `Dashboard of ${count}: ${median(times.first)} at first, ${median(times.nextSlot)} at a new head, ${median(times.again)} again`,
  );
}

async function measureExport(db: Database, zone: string, fromDay: number): Promise<void> {
  const read: ReadSnapshot = (answer) => readIndex(db, (view) => answer(required(view, "the year")));
  const members = await resolveList(db, scatteredList(10_000, 0));
  const range = { zone: new TimeZone(zone), fromDate: dateOfDay(fromDay), toDate: dateOfDay(HEAD_DAY + 1) };
  let rows = -1;
  const taken = await seconds(async () => {
    for await (const part of writeReport(read, members, { format: "csv", ...range }))
      rows += part.split("\n").length - 1;
  });
  console.log(`Export of 10000 in ${zone}: ${rows} rows in ${taken.toFixed(1)} s`);
}

async function run(serverUrl: string): Promise<void> {
  await loadedYear(serverUrl, console.log);
  const admin = openDatabase(serverUrl, { connections: 1 });
  await admin.$executeRaw`DROP DATABASE IF EXISTS monitor`;
  await admin.$executeRaw`CREATE DATABASE monitor TEMPLATE year STRATEGY FILE_COPY`;
  try {
    await using procedures = new Procedures(new URL("/monitor", serverUrl).href);
    const { db } = procedures;
    await rollUpHeadDay(db);
    await fillRollups(db);
    await countHeadValidators(db);
    const rssBefore = process.memoryUsage.rss();
    let peak = rssBefore;
    const sampler = setInterval(() => {
      peak = Math.max(peak, process.memoryUsage.rss());
    }, 20);
    for (const count of [2, 10_000]) await measureDashboard(procedures, count);
    await measureExport(db, "UTC", HEAD_DAY - EXPORTED_DAYS + 1);
    // Only the head's day has the votes that another zone's midnight needs.
    await measureExport(db, "America/New_York", HEAD_DAY);
    clearInterval(sampler);
    console.log(`Resident memory: ${Math.round(rssBefore / 1e6)} MB before, and at most ${Math.round(peak / 1e6)} MB`);
  } finally {
    await admin.$executeRaw`DROP DATABASE monitor WITH (FORCE)`;
    await admin.$disconnect();
  }
}

await withYearServer(flags["cache-dir"], run);
