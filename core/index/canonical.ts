import { fromHex } from "../bytes.ts";
import type { Epoch } from "../chain/units.ts";
import type { Prisma, Row } from "../db/client.ts";
import type { EpochKey } from "../queue/jobs.ts";
import type { IndexReader } from "./view.ts";

/**
 * Selects the ledger entries or validator versions that the canonical chain made.
 * A starting state's validators stay true when earlier history joins it and takes its epoch's place.
 */
export const ON_CANONICAL_CHAIN = {
  OR: [{ block: { status: "canonical" } }, { epoch: { OR: [{ canonical: true }, { anchor: true }] } }],
} satisfies Prisma.LedgerEntryWhereInput & Prisma.ValidatorVersionWhereInput;

export function findEpoch({ db }: IndexReader, epoch: Epoch): Promise<Row.Epoch | null> {
  return db.epoch.findFirst({ where: { epoch, canonical: true } });
}

/** The canonical transitions at the ends of these epochs, in order. */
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
