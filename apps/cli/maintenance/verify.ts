import { UserError } from "../../../core/errors.ts";
import { describeHole, readOpenHoles } from "../../../core/index/holes.ts";
import { auditLedger } from "../../../core/ledger/audit.ts";
import { createLogger } from "../../../core/log.ts";
import { Progress } from "../../../core/progress.ts";
import type { StorageFlags } from "../flags/storage.ts";
import { withCurrentDatabase } from "./attach.ts";

const MOST_FAULTS_PRINTED = 50;

export function verify(flags: StorageFlags): Promise<void> {
  return withCurrentDatabase(flags, async (db, { location }) => {
    const progress = new Progress("verifying", createLogger("verify", flags));
    let faults = 0;
    const fault = (description: string) => {
      if (++faults <= MOST_FAULTS_PRINTED) console.log(description);
    };
    const checked = await auditLedger(db, { progress: (slot, slotsLeft) => progress.update(slot, slotsLeft), fault });
    if (!checked) throw new UserError(`${location} holds no index`);
    for (const hole of await readOpenHoles(db)) fault(describeHole(hole));
    // No fault, as ranges may have been imported apart.
    for (const { firstSlot, lastSlot } of checked.gaps)
      console.log(`Slots ${firstSlot} to ${lastSlot} have no ledger.`);
    if (faults > 0) throw new UserError(`the ledger in ${location} has ${faults} ${faults === 1 ? "fault" : "faults"}`);
    console.log(
      `The ledger adds up: ${checked.epochs} epochs, ${checked.keyframes} keyframes and ${checked.days} daily rollups agree.`,
    );
  });
}
