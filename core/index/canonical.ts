import type { Epoch } from "../chain/units.ts";
import type { Prisma, Row } from "../db/client.ts";
import type { IndexReader } from "./view.ts";

/** Selects the ledger entries or validator versions that the canonical chain made. */
export const ON_CANONICAL_CHAIN = {
  OR: [{ block: { status: "canonical" } }, { epoch: { canonical: true } }],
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
