import type { ValidatorIndex } from "../../core/chain/units.ts";
import { UserError } from "../../core/errors.ts";
import { hasProposerSignature } from "../consensus/signature-sets.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../consensus/slots.ts";
import type { GloasState } from "../consensus/state.ts";
import { SPEC_VERSION } from "../consensus/state-transition.ts";
import { type BlockInput, bidOf } from "../encoding/block.ts";
import type { BlockFault } from "./block-error.ts";
import type { Chain } from "./chain.ts";

export const LIKELY_CAUSE = `The likely cause is that this version of slotwatch has Gloas as of spec ${SPEC_VERSION}, and the network has other rules.`;

/** A Gloas block that the network accepts fails our verification. The node stops importing, and goes on serving. */
export class UnsupportedForkRulesError extends UserError {
  constructor(problem: string) {
    super(`Importing has stopped: ${problem}. ${LIKELY_CAUSE} What came before is still served. Upgrade to go on.`);
  }
}

/** Whether the block could have this fault, and be valid by another version of Gloas. */
export function mayBeOtherRules(block: BlockInput, { code }: BlockFault): boolean {
  const isInTransition = code === "bad_state_root" || code === "invalid_transition" || code === "bad_signature";
  return isInTransition && bidOf(block) !== null;
}

/**
 * The proposers who vouch for a Gloas block that failed: its own, and those of the `later` blocks that build on it. Any
 * validator can sign a block, so only the slot's scheduled proposer counts. The schedule reaches through the next epoch.
 */
export function backersOf(chain: Chain, failed: BlockInput, later: readonly BlockInput[] = []): ValidatorIndex[] {
  if (!chain.getBlock(failed.parentRoot)) return [];
  const epoch = computeEpochAtSlot(failed.slot);
  const state = chain.checkpointState({ root: failed.parentRoot, epoch }) as GloasState;
  const schedule = state.proposerLookahead.getAll();
  const backers: ValidatorIndex[] = [];
  let tip = failed.parentRoot;
  for (const { slot, root, parentRoot, signed } of [failed, ...later]) {
    const proposer = schedule[slot - computeStartSlotAtEpoch(epoch)];
    if (parentRoot !== tip || proposer !== signed.message.proposerIndex || !hasProposerSignature(state, signed)) break;
    backers.push(proposer);
    tip = root;
  }
  return backers;
}
