import type { SignedBeaconBlock } from "@lodestar/types";
import type { IncludedVote, SignatureSet } from "../consensus/signature-sets.ts";
import { bodySignatureSets, describeBodySignatures, hasProposerSignature } from "../consensus/signature-sets.ts";
import type { State } from "../consensus/state.ts";
import { findInvalidSignatureSet } from "../keys/verifier.ts";
import { BlockError } from "./block-error.ts";

/** Call this before the state transition, or a forged block with a far slot could make us process thousands of epochs. */
export function checkProposerSignature(state: State, block: SignedBeaconBlock): void {
  if (!hasProposerSignature(state, block)) throw new BlockError(block.message.slot, { code: "bad_proposer_signature" });
}

/** The fault in the body's signatures, if any. `state` is from before the block, and in its epoch. */
export async function findBadSignature(
  state: State,
  block: SignedBeaconBlock,
  votes: readonly IncludedVote[],
): Promise<BlockError | null> {
  const fault = (operation: string) => new BlockError(block.message.slot, { code: "bad_signature", operation });
  let sets: SignatureSet[];
  try {
    sets = bodySignatureSets(state, block, votes);
  } catch {
    // Building the sets fails if an empty sync aggregate has a signature, or a BLS change has a malformed key.
    return fault("its sync aggregate, or on a BLS change");
  }
  const position = await findInvalidSignatureSet(state, sets);
  return position < 0 ? null : fault(describeBodySignatures(state, block)[position] ?? "its body");
}
