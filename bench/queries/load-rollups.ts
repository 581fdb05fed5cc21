import type { Day } from "../../core/chain/units.ts";
import type { Database } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { loadView } from "../../core/index/view.ts";
import type { EntryKind } from "../../core/ledger/entry.ts";
import { encodeRollupChunk, ROLLUP_CHUNK_SIZE } from "../../core/ledger/rollup-chunk.ts";
import { CLOSING_BALANCE, COLUMN_COUNT, TotalsTable } from "../../core/ledger/totals.ts";
import { validatorRange } from "../../core/ledger/validator-set.ts";
import { CHUNK_SIZE } from "../../core/ledger/vote-chunk.ts";
import { DAYS_PER_PERIOD, dueRollups } from "../../worker/rollup-schedule.ts";
import { ACTIVE_ROWS, CHARTED_VALIDATORS, HEAD_DAY, INCREMENTS, random, VALIDATORS } from "./year.ts";

const EPOCHS_PER_DAY = 225;
const PATTERN_CHUNKS = CHUNK_SIZE / ROLLUP_CHUNK_SIZE;
/** What a vote's parts pay for each ETH, and how often they are missed. */
const VOTE_PARTS = [
  { kind: "attestation_source", reward: 74, missRate: 0.01 },
  { kind: "attestation_target", reward: 137, missRate: 0.01 },
  { kind: "attestation_head", reward: 70, missRate: 0.06 },
] as const;

/** Whole rollups: what the summary reads at the head, and what the head's day is built on. */
const WHOLE_DAYS = [HEAD_DAY - 30, HEAD_DAY - (HEAD_DAY % DAYS_PER_PERIOD) - 1, HEAD_DAY - 1];

/** Adds a likely day to each active validator of the pattern. */
function liveDay(table: TotalsTable, day: Day): void {
  for (const validator of ACTIVE_ROWS) {
    const eth = INCREMENTS[validator] ?? 0;
    const draw = (purpose: string) => random.fraction(purpose, day, validator);
    const add = (kind: EntryKind, amount: number, ideal = amount) =>
      table.addEntry(
        { validator, kind, amount: Math.round(amount), ideal, slot: 0, atEpochEnd: false },
        { toBalance: true },
      );
    for (const { kind, reward, missRate } of VOTE_PARTS) {
      const ideal = eth * reward * EPOCHS_PER_DAY;
      add(kind, ideal * (1 - 2 * missRate * draw(kind)), ideal);
    }
    if (draw("proposes") < 0.0072) {
      add("proposal_attestations", Math.round(45e6 + 2e6 * draw("attestations")));
      add("proposal_sync", Math.round(16e5 + 1e5 * draw("sync")));
    }
    if (draw("syncs") < 0.0005) add("sync_committee", 16e7 - 1e7 * draw("signs"), 16e7);
    if (eth === 32 && day % 9 === 0) add("withdrawal", 32e9 - table.totalsOf(validator).closingBalance, 0);
  }
}

/** Makes up the rollups that the worker would have made before the head's day. */
export async function loadRollups(db: Database): Promise<void> {
  const table = new TotalsTable(validatorRange(0, CHUNK_SIZE - 1));
  for (const row of ACTIVE_ROWS) table.addToBalance(row, (INCREMENTS[row] ?? 0) * 1e9);
  const charted = [...new Set(CHARTED_VALIDATORS.map((validator) => Math.floor(validator / ROLLUP_CHUNK_SIZE)))];
  const all = Array.from({ length: VALIDATORS / ROLLUP_CHUNK_SIZE }, (_, chunk) => chunk);

  for (const { day, ...slots } of await dueRollups(required(await loadView(db), "the loaded chain"))) {
    if (day === HEAD_DAY) continue;
    if (day % DAYS_PER_PERIOD === 0) {
      for (let row = 0; row < table.cells.length; row += COLUMN_COUNT) {
        table.cells.fill(0, row + CLOSING_BALANCE + 1, row + COLUMN_COUNT);
      }
    }
    liveDay(table, day);
    const cellsPerChunk = ROLLUP_CHUNK_SIZE * COLUMN_COUNT;
    const pattern = Array.from(
      { length: PATTERN_CHUNKS },
      (_, chunk) =>
        encodeRollupChunk(table.cells.subarray(chunk * cellsPerChunk, (chunk + 1) * cellsPerChunk)) ?? new Uint8Array(),
    );
    await db.rollup.create({ data: slots });
    await db.$executeRaw`
      INSERT INTO rollup_chunks (last_slot, chunk, data)
      SELECT ${slots.lastSlot}::int, chunk, data FROM unnest(${WHOLE_DAYS.includes(day) ? all : charted}::int[]) chunk
      JOIN unnest(${pattern}::bytea[]) WITH ORDINALITY AS pattern (data, number) ON number = 1 + chunk % ${PATTERN_CHUNKS}::int
      WHERE length(data) > 0 ORDER BY chunk`;
  }
}
