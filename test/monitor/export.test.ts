import { parse } from "csv-parse/sync";
import { beforeAll, expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { readIndex, specOf } from "../../core/index/view.ts";
import { ENTRY_KINDS } from "../../core/ledger/entry.ts";
import { resolveList } from "../../core/monitor/list/resolve-list.ts";
import { writeReport } from "../../core/monitor/report/report.ts";
import { TimeZone } from "../../core/monitor/report/time-zone.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { dropOldDetail } from "../../worker/retention.ts";
import { referenceDatabase, withClient } from "../support/database.ts";
import { indexBlocks, SILENT } from "../support/pipeline.ts";
import { expectRefusal, slotwatch } from "../support/slotwatch.ts";
import { scratchFile } from "./receivers.ts";
import { capitalOf, ENTRIES, EPOCHS, EVERYONE, HEAD, incomeOf, stretchedReference, total } from "./reference-sums.ts";

const HOUR = 3600;
/** Seven minutes, so that half an hour shows and no midnight falls on a slot by design. The chain then takes 3.2 days. */
const SLOT_SECONDS = 420;

let reference;
beforeAll(async () => {
  reference = await referenceDatabase();
});

const exporting = (list, ...flags) => [
  "export",
  "--validators",
  scratchFile(list),
  "--database-url",
  reference,
  ...flags,
];

/** The rows that the spec's files give, where `dateOf` says which day a slot is in. */
function expectedRows(dateOf) {
  const days = Map.groupBy(Array(HEAD.slot + 1).keys(), dateOf);
  const entriesOf = Map.groupBy(ENTRIES, ({ validator, slot }) => `${validator} ${dateOf(slot)}`);
  const balances = EVERYONE.map((validator) => EPOCHS[0].balances[validator] ?? 0);
  return [...days].flatMap(([date, slots]) =>
    EVERYONE.flatMap((validator) => {
      const entries = entriesOf.get(`${validator} ${date}`) ?? [];
      const opening = balances[validator];
      balances[validator] += total(entries);
      if (opening === 0 && entries.length === 0) return [];
      return {
        validator_index: validator,
        date,
        first_slot: slots[0],
        last_slot: slots.at(-1),
        opening_balance: `${opening}`,
        income: `${incomeOf(entries)}`,
        capital: `${capitalOf(entries)}`,
        closing_balance: `${balances[validator]}`,
        ...Object.fromEntries(
          ENTRY_KINDS.map((kind) => [kind, `${total(entries.filter((each) => each.kind === kind))}`]),
        ),
      };
    }),
  );
}

/** A withdrawn validator that still sits in a sync committee has a row, for its ideal alone. */
const withMoney = (rows) =>
  rows.filter((row) => ["opening_balance", ...ENTRY_KINDS].some((column) => row[column] !== "0"));

test("the export of the reference chain is the sum of the spec's values, to the gwei, the unfinished day too", async () => {
  const { stdout, stderr } = await slotwatch(exporting("0-139", "--format", "json"));
  const rows = JSON.parse(stdout);
  expect(rows).toMatchObject(expectedRows(() => "2023-11-14"));
  expect(rows.map((row) => Number(row.closing_balance))).toEqual(HEAD.balances);
  expect(rows.every((row) => row.whole_day === false)).toBe(true);
  expect(stderr).toMatch(/tips and MEV are not included/);
});

test("a list may name keys and addresses, what is not on chain is named, and no cell is a formula", async () => {
  const query = `SELECT index, encode(pubkey, 'hex') AS key, encode(withdrawal_credentials, 'hex') AS credentials
    FROM validators ORDER BY index`;
  const { rows: validators } = await withClient(reference, (client) => client.query(query));
  const address = validators.find(({ credentials }) => credentials.startsWith("02")).credentials.slice(24);
  const owned = validators.filter(({ credentials }) => credentials.endsWith(address)).map(({ index }) => index);
  const other = validators.find(({ index }) => !owned.includes(index));
  const unknown = `0x${"ab".repeat(48)}`;
  const list = `validator;label\r\n${other.key.toUpperCase()};=1+1\r\n${address};@SUM(A1)\r\n${unknown};\r\n500;\r\n`;

  const { stdout, stderr } = await slotwatch(exporting(list, "--time-zone", "-03:30"));
  const rows = parse(stdout, { columns: true });
  expect(Object.fromEntries(rows.map((row) => [row.validator_index, row.group]))).toEqual({
    [other.index]: "'=1+1",
    ...Object.fromEntries(owned.map((index) => [index, "'@SUM(A1)"])),
  });
  expect(rows[0]).toMatchObject({ time_zone: "UTC-03:30", note: expect.stringContaining("MEV") });
  expect(rows.map((row) => Number(row.income))).toEqual(
    rows.map((row) => incomeOf(ENTRIES.filter(({ validator }) => `${validator}` === row.validator_index))),
  );
  expect(stderr).toContain(`not on chain yet, and so left out: 500, ${unknown}`);
});

test("a refusal says why, and writes no report", async () => {
  const refusals = await Promise.all([
    expectRefusal(exporting("1\nabc\n"), /line 2: "abc" is not an index/),
    expectRefusal(exporting("1", "--time-zone", "Mars/Olympus"), /time zone is unknown/),
    expectRefusal(exporting("1", "--from", "2023-02-30"), /YYYY-MM-DD/),
    expectRefusal(exporting("1", "--from", "2024-01-01"), /the index runs from 2023-11-14 to 2023-11-14/),
  ]);
  expect(refusals.map(({ stdout }) => stdout).join("")).toBe("");
});

async function report(url, zone, range = {}) {
  const db = openDatabase(url);
  try {
    const members = await resolveList(db, [{ label: "all", ranges: [[0, 139]], pubkeys: [], addresses: [] }]);
    const options = { format: "json", zone: new TimeZone(zone), ...range };
    return JSON.parse((await Array.fromAsync(writeReport((read) => readIndex(db, read), members, options))).join(""));
  } finally {
    await db.$disconnect();
  }
}

/** By the zone's offsets in hours before and after a moment, and so without the time zone database. */
function dateRule(genesis, before, change = genesis, after = before) {
  return (slot) => {
    const time = Date.parse(genesis) / 1000 + slot * SLOT_SECONDS;
    const offset = time < Date.parse(change) / 1000 ? before : after;
    return new Date((time + offset * HOUR) * 1000).toISOString().slice(0, 10);
  };
}

test("days are exact in any zone: of 25 hours, with half and quarter hours, and on both sides of the date line", async () => {
  const genesis = "2023-10-27T13:05:00Z";
  const url = await stretchedReference(genesis, SLOT_SECONDS);
  const zones = {
    UTC: [0],
    "Europe/Berlin": [2, "2023-10-29T01:00:00Z", 1],
    // Its clocks go back from 01:00 to midnight.
    "Atlantic/Azores": [0, "2023-10-29T01:00:00Z", -1],
    "Asia/Kathmandu": [5.75],
    "America/St_Johns": [-2.5],
    "Pacific/Kiritimati": [14],
  };
  for (const [zone, rule] of Object.entries(zones)) {
    expect(withMoney(await report(url, zone)), zone).toMatchObject(expectedRows(dateRule(genesis, ...rule)));
  }

  const longDay = await report(url, "Europe/Berlin", { fromDate: "2023-10-29", toDate: "2023-10-29" });
  const berlin = expectedRows(dateRule(genesis, ...zones["Europe/Berlin"]));
  expect(withMoney(longDay)).toMatchObject(berlin.filter(({ date }) => date === "2023-10-29"));
  expect(longDay[0].whole_day).toBe(true);
  expect(Math.round(((longDay[0].last_slot - longDay[0].first_slot + 1) * SLOT_SECONDS) / HOUR)).toBe(25);
});

test("after retention, UTC days are all there, and a local day is exact or refused", async () => {
  // Epoch 64, the only keyframe that retention can stop at, begins on 2024-03-29 at 23:44.
  const genesis = "2024-03-27T12:00:00Z";
  const url = await stretchedReference(genesis, SLOT_SECONDS);
  const db = openDatabase(url);
  const chain = await db.chain.update({ where: { id: 1 }, data: { retainDays: 0 } });
  await dropOldDetail({ db, log: SILENT, spec: specOf(chain) });
  expect((await db.chain.findFirst()).detailFromEpoch).toBe(64);
  await db.$disconnect();

  expect(withMoney(await report(url, "UTC"))).toMatchObject(expectedRows(dateRule(genesis, 0)));
  await expect(report(url, "America/New_York")).rejects.toThrow(
    /retention has dropped .*start at 2024-03-30 or later, or export in UTC/,
  );
  expect(withMoney(await report(url, "America/New_York", { fromDate: "2024-03-30" }))).toMatchObject(
    expectedRows(dateRule(genesis, -4)).filter(({ date }) => date >= "2024-03-30"),
  );
});

test("a day with a gap in the index has a row for each part, and what happened between is no one's income", async () => {
  // A slot is an hour, and slot 0 is midnight in UTC.
  const config = devnetConfig({ DENEB_FORK_EPOCH: 0, SECONDS_PER_SLOT: HOUR, SLOT_DURATION_MS: HOUR * 1000 });
  const chain = generate({ seed: 3, validators: 32, genesisTime: 86_400, config, scenario: PERFECT_SCENARIO }, 50);
  const databaseUrl = await indexBlocks(chain.genesis, chain.blocks.slice(0, 26));
  await indexBlocks(chain.stateAt(35), chain.blocks.slice(35), { databaseUrl });

  const rows = (await report(databaseUrl, "+03:00")).filter(({ validator_index }) => validator_index === 7);
  const balanceAt = (slot) => `${chain.stateAt(slot).balances.get(7)}`;
  expect(
    rows.map((row) => [
      row.date,
      row.first_slot,
      row.last_slot,
      row.whole_day,
      row.opening_balance,
      row.closing_balance,
    ]),
  ).toEqual([
    ["1970-01-02", 0, 20, false, balanceAt(0), balanceAt(20)],
    ["1970-01-03", 21, 26, false, balanceAt(20), balanceAt(26)],
    ["1970-01-03", 35, 44, false, balanceAt(35), balanceAt(44)],
    ["1970-01-04", 45, 50, false, balanceAt(44), balanceAt(50)],
  ]);
});
