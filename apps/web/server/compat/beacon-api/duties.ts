import { toHex } from "../../../../../core/bytes.ts";
import type { Epoch } from "../../../../../core/chain/units.ts";
import { required } from "../../../../../core/errors.ts";
import { findEpoch } from "../../../../../core/index/canonical.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { markFinal } from "../../db/finality.ts";
import { badRequest, RetryLaterError } from "../../http/errors.ts";
import { flagsOfState } from "./finality.ts";

/** The standard gives this route no 404. A 503 tells a client to ask again, and a 400 not to. */
function refusalOf(view: IndexView | null, epoch: Epoch): Error {
  const message = `The proposer schedule of epoch ${epoch} is not indexed`;
  const isComing =
    !view ||
    (epoch > view.spec.epochOf(view.head.slot) && epoch <= view.spec.epochOf(view.spec.slotAt(Date.now() / 1000)) + 1);
  return isComing ? new RetryLaterError("SERVICE_UNAVAILABLE", `${message} yet`) : badRequest(message);
}

export async function proposerDuties(view: IndexView | null, epoch: Epoch) {
  const row = view && epoch <= view.spec.epochOf(view.head.slot) ? await findEpoch(view, epoch) : null;
  if (!view || !row?.proposers.length) throw refusalOf(view, epoch);
  const { proposers, dependentRoot } = row;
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
