import { findEpoch } from "../../core/index/canonical.ts";
import type { IndexReader } from "../../core/index/view.ts";
import { decodeColumn } from "../../core/ledger/columns.ts";
import { isSince, type Movement } from "../../core/ledger/entry.ts";
import { forEachEntry } from "../../core/ledger/read-entries.ts";
import { ALL_VALIDATORS } from "../../core/ledger/validator-set.ts";
import type { Logger } from "../../core/log.ts";
import { ledgerRows } from "../write/fact-rows.ts";
import { insertInSlices } from "../write/insert-rows.ts";

/**
 * Checks the epochs that these transitions end: what readers get must add up to each validator's real balance change.
 * A remainder is a fault of ours. It becomes an `unexplained` entry, so balances stay right and the fault is seen.
 */
export async function reconcile(reader: IndexReader, epochIds: readonly number[], log: Logger): Promise<void> {
  const { db, spec } = reader;
  for (const epochId of epochIds) {
    const where = { nextEpochId: epochId };
    const pending = await db.unreconciledEpoch.findUnique({
      where,
      include: { settlement: { select: { epoch: true } } },
    });
    if (!pending) continue;
    const { epoch } = pending.settlement;
    // This epoch's first blocks are not canonical yet, as a later anchor state opens it. It is checked when the earlier
    // replay is applied.
    if (pending.openingSlot < ((await findEpoch(reader, epoch))?.openingSlot ?? 0)) continue;

    const changes = decodeColumn(pending.balanceChanges);
    const remainders = new Float64Array(changes.length).map((_, validator) => changes.get(validator));
    await forEachEntry(reader, ALL_VALIDATORS, { fromEpoch: epoch, toEpoch: epoch }, (entry) => {
      const { validator, amount } = entry;
      if (isSince(entry, pending.openingSlot)) remainders[validator] = (remainders[validator] ?? 0) - amount;
    });
    const unexplained: Movement[] = [];
    remainders.forEach((amount, validator) => {
      if (amount !== 0) unexplained.push({ validator, kind: "unexplained", amount });
    });

    await insertInSlices(db, "ledger_entries", ledgerRows({ epochId, slot: spec.lastSlotOf(epoch) }, unexplained));
    await db.unreconciledEpoch.deleteMany({ where });
    const [example] = unexplained;
    if (example) {
      log.error(
        `epoch ${epoch} leaves ${unexplained.length} balance changes unexplained, such as ${example.amount} gwei of validator ${example.validator}; this is a fault in slotwatch`,
      );
    }
  }
}
