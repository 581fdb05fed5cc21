import { fromHex } from "../bytes.ts";
import type { Epoch } from "../chain/units.ts";
import type { Prisma, Row } from "../db/client.ts";
import type { EpochKey } from "../queue/jobs.ts";
import type { IndexReader } from "./view.ts";

/**
 * The `canonical_ledger_entries` and `canonical_validator_versions` views, as a filter for Prisma's model queries. An
 * anchor state's validators still count after backfill has replaced the anchor's epoch row. It has no ledger entries.
 */
export const ON_CANONICAL_CHAIN = {
  OR: [{ block: { status: "canonical" } }, { epoch: { OR: [{ canonical: true }, { anchor: true }] } }],
} satisfies Prisma.LedgerEntryWhereInput & Prisma.ValidatorVersionWhereInput;

export function findEpoch({ db }: IndexReader, epoch: Epoch): Promise<Row.Epoch | null> {
  return db.epoch.findFirst({ where: { epoch, canonical: true } });
}

/** The settlements (canonical epoch transitions) at the ends of these epochs, in order. */
export function findSettlements({ db }: IndexReader, fromEpoch: Epoch, toEpoch: Epoch): Promise<Row.Settlement[]> {
  const epoch = { gte: fromEpoch + 1, lte: toEpoch + 1 };
  return db.settlement.findMany({
    where: { epoch: { gte: fromEpoch, lte: toEpoch }, nextEpoch: { canonical: true, epoch } },
    orderBy: { epoch: "asc" },
  });
}

/** Selects one branch's row of an epoch. */
export function epochWhere({ epoch, dependentRoot }: EpochKey, { anchor }: { anchor: boolean }) {
  return { epoch, dependentRoot: fromHex(dependentRoot), anchor };
}
