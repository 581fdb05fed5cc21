import { toHex } from "@core/bytes.ts";
import type { Epoch } from "@core/chain/units.ts";
import { required } from "@core/errors.ts";
import type { IndexView } from "@core/index/view.ts";
import { NotIndexedError } from "../errors.ts";
import { markFinal } from "../http/visit.ts";
import { resolveEpoch } from "../queries/points.ts";
import { flagsOfState } from "./finality.ts";

export async function proposerDuties(view: IndexView, epoch: Epoch) {
  const { proposers, dependentRoot } = await resolveEpoch(view, epoch);
  if (proposers.length === 0) throw new NotIndexedError(`The proposer schedule of epoch ${epoch}`);
  const validators = await view.db.validator.findMany({
    where: { index: { in: proposers } },
    select: { index: true, pubkey: true },
  });
  const pubkeys = new Map(validators.map(({ index, pubkey }) => [index, toHex(pubkey)]));
  const firstSlot = view.spec.firstSlotOf(epoch);
  const { execution_optimistic } = await flagsOfState(view, Math.max(0, firstSlot - 1));
  markFinal(view, { firstSlot, lastSlot: view.spec.lastSlotOf(epoch) });
  return {
    dependent_root: toHex(dependentRoot),
    execution_optimistic,
    data: proposers.map((proposer, offset) => ({
      pubkey: required(pubkeys.get(proposer), `the key of validator ${proposer}`),
      validator_index: String(proposer),
      slot: String(firstSlot + offset),
    })),
  };
}
