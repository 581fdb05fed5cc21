import type { Row } from "../../core/db/client.ts";
import type { IndexReader } from "../../core/index/view.ts";

/** Starts the canonical chain at a starting state, if all of it is written. Returns whether it was. */
export async function adoptAnchor({ db, spec }: IndexReader, head: Row.PendingHead): Promise<boolean> {
  const block = await db.block.findUnique({ where: { root: head.root } });
  const anchor = await db.epoch.findFirst({ where: { anchor: true }, orderBy: { id: "desc" } });
  if (!block || !anchor) return false;
  if ((await db.validatorVersion.count({ where: { epochId: anchor.id } })) < anchor.validatorCount) return false;

  const { root, slot } = block;
  await db.block.update({ where: { root }, data: { status: "canonical" } });
  await db.epoch.update({ where: { id: anchor.id }, data: { canonical: true } });
  await db.slot.create({ data: { slot, blockRoot: root, proposer: slot === 0 ? null : block.proposer } });
  await db.$executeRaw`
    INSERT INTO validators (index, pubkey, withdrawal_credentials, effective_balance, slashed,
      eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch)
    SELECT validator, pubkey, withdrawal_credentials, effective_balance, slashed,
      eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch
    FROM validator_versions WHERE epoch_id = ${anchor.id}`;

  // A state that was advanced past its block says nothing of the balances in between.
  const stateSlot = anchor.openingSlot === slot + 1 && spec.epochOf(slot) === anchor.epoch ? slot : anchor.openingSlot;
  await db.coverage.createMany({
    data: [
      { kind: "blocks", firstSlot: slot, lastSlot: slot },
      { kind: "rewards", firstSlot: stateSlot, lastSlot: stateSlot },
    ],
  });
  return true;
}
