import type { Epoch, Gwei, Slot, SlotRange } from "../chain/units.ts";
import type { Database, Row } from "../db/client.ts";
import { describeError, required } from "../errors.ts";
import { covers } from "../index/coverage.ts";
import { type IndexView, readIndex } from "../index/view.ts";
import { readFromKeyframe } from "./keyframe.ts";
import { readTotals } from "./read-totals.ts";
import { ROLLUP_CHUNK_SIZE } from "./rollup-chunk.ts";
import { COLUMN_COUNT } from "./totals.ts";
import { ALL_VALIDATORS, validatorRange } from "./validator-set.ts";

export interface AuditListener {
  progress(slot: Slot, slotsLeft: number): void;
  fault(description: string): void;
}

const VALIDATORS_PER_PASS = 2048 * ROLLUP_CHUNK_SIZE;

/**
 * Adds the stored ledger up again, and holds it against the figures that came straight from states: each validator's
 * balance at every keyframe, and the total balance at every epoch. Rollups are held against the entries.
 * Each stretch is read from a snapshot of its own, so a node may run meanwhile. Null if nothing is indexed.
 */
export async function auditLedger(db: Database, listener: AuditListener) {
  const start = await readIndex(db, async (view) => view && { ranges: view.coverage.entries, spec: view.spec });
  if (!start) return null;
  const { ranges, spec } = start;
  const checked = { epochs: 0, keyframes: 0, days: 0 };
  const inSnapshot = (subject: string, check: (view: IndexView) => Promise<void>) =>
    readIndex(db, (view) => check(required(view, "the index"))).catch((error) =>
      listener.fault(`${subject} cannot be read: ${describeError(error)}`),
    );

  for (const range of ranges) {
    const epoch = { gte: spec.epochOf(range.firstSlot), lte: spec.epochOf(range.lastSlot) };
    const keyframes = await db.epoch.findMany({
      where: { canonical: true, hasKeyframe: true, epoch },
      select: { epoch: true },
      orderBy: { epoch: "asc" },
    });
    for (const [position, { epoch: from }] of keyframes.entries()) {
      const to = keyframes[position + 1]?.epoch ?? epoch.lte;
      listener.progress(spec.firstSlotOf(from), (ranges.at(-1)?.lastSlot ?? 0) - spec.firstSlotOf(from));
      await inSnapshot(`epochs ${from} to ${to}`, (view) => auditStretch(view, from, to, listener));
      checked.epochs += to - from;
    }
    checked.keyframes += keyframes.length;
  }
  for (const { lastSlot } of await db.rollup.findMany({ orderBy: { lastSlot: "asc" } })) {
    await inSnapshot(`the rollup up to slot ${lastSlot}`, async (view) => {
      if (await auditRollup(view, lastSlot, listener)) checked.days++;
    });
  }
  const gaps = ranges.slice(1).map(({ firstSlot }, before) => ({
    firstSlot: (ranges[before]?.lastSlot ?? 0) + 1,
    lastSlot: firstSlot - 1,
  }));
  return { ...checked, gaps: gaps.filter(({ firstSlot, lastSlot }) => firstSlot <= lastSlot) };
}

/** From the keyframe at `fromEpoch` up to the opening of `toEpoch`. */
async function auditStretch(
  view: IndexView,
  fromEpoch: Epoch,
  toEpoch: Epoch,
  { fault }: AuditListener,
): Promise<void> {
  const { db, spec } = view;
  const epochs = await db.epoch.findMany({
    where: { canonical: true, epoch: { gte: fromEpoch, lte: toEpoch } },
    orderBy: { epoch: "asc" },
  });
  const last = required(epochs.at(-1), `epoch ${fromEpoch}`);
  const balances = new Float64Array(last.validatorCount);
  const changes = new Map<Epoch, Gwei>();
  let total = 0n;
  await readFromKeyframe(
    view,
    ALL_VALIDATORS,
    { fromEpoch, toEpoch: last.epoch - 1 },
    {
      opening(validator, balance) {
        balances[validator] = balance;
        total += BigInt(balance);
      },
      entry({ validator, slot, kind, amount }) {
        balances[validator] = (balances[validator] ?? 0) + amount;
        changes.set(spec.epochOf(slot), (changes.get(spec.epochOf(slot)) ?? 0) + amount);
        if (kind === "unexplained")
          fault(`epoch ${spec.epochOf(slot)}: ${amount} gwei of validator ${validator} is unexplained`);
      },
    },
  );

  for (const { epoch, totalBalance } of epochs) {
    const subject = epoch === fromEpoch ? `the keyframe of epoch ${epoch}` : `epoch ${epoch - 1}`;
    if (total !== totalBalance) fault(`${subject}: all validators together are off by ${total - totalBalance} gwei`);
    total = totalBalance + BigInt(changes.get(epoch) ?? 0);
  }
  if (last.hasKeyframe && last.epoch > fromEpoch) await compareWithKeyframe(view, last, balances, fault);
}

async function compareWithKeyframe(
  view: IndexView,
  { epoch }: Row.Epoch,
  balances: Float64Array,
  fault: AuditListener["fault"],
) {
  const stored = new Float64Array(balances.length);
  await readFromKeyframe(
    view,
    ALL_VALIDATORS,
    { fromEpoch: epoch, toEpoch: epoch - 1 },
    {
      opening(validator, balance) {
        stored[validator] = balance;
      },
      entry() {},
    },
  );
  balances.forEach((balance, validator) => {
    if (balance !== stored[validator]) {
      fault(
        `validator ${validator}: its entries lead to ${balance} gwei at epoch ${epoch}, where the keyframe has ${stored[validator]}`,
      );
    }
  });
}

/** Compares a rollup with the ledger entries that it sums. Returns false if retention has dropped those. */
async function auditRollup(view: IndexView, lastSlot: Slot, { fault }: AuditListener): Promise<boolean> {
  const { db, spec } = view;
  const rollup = await db.rollup.findUnique({ where: { lastSlot } });
  if (!rollup) return false;
  const base = await db.rollup.findFirst({
    where: { firstSlot: rollup.firstSlot, lastSlot: { lt: lastSlot } },
    orderBy: { lastSlot: "desc" },
  });
  const added: SlotRange = { firstSlot: base ? base.lastSlot + 1 : rollup.firstSlot, lastSlot };
  if (!covers(view.coverage.entries, added.firstSlot, lastSlot)) return false;

  const stored = { ...rollup, factors: new Map([[lastSlot, 1]]), balancesFrom: lastSlot, unrolled: [] };
  const summed = {
    ...rollup,
    factors: new Map(base ? [[base.lastSlot, 1]] : []),
    balancesFrom: null,
    unrolled: [added],
  };
  const { validatorCount } = await db.epoch.findFirstOrThrow({
    where: { canonical: true, epoch: spec.epochOf(lastSlot) + 1 },
  });
  for (let first = 0; first < validatorCount; first += VALIDATORS_PER_PASS) {
    const validators = validatorRange(first, Math.min(first + VALIDATORS_PER_PASS, validatorCount) - 1);
    const [a, b] = (await readTotals(view, validators, [stored, summed])).map(({ table }) => table.cells);
    const cell = a?.findIndex((value, index) => value !== b?.[index]) ?? -1;
    if (cell >= 0)
      fault(
        `validator ${first + Math.floor(cell / COLUMN_COUNT)}: the rollup up to slot ${lastSlot} differs from its entries`,
      );
  }
  return true;
}
