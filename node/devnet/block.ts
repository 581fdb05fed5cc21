import { DOMAIN_BEACON_PROPOSER, DOMAIN_RANDAO, ForkSeq } from "@lodestar/params";
import {
  type CachedBeaconStateAllForks,
  type CachedBeaconStateGloas,
  computeSigningRoot,
  getBlockRootAtSlot,
  ZERO_HASH,
} from "@lodestar/state-transition";
import {
  type Attestation,
  type BeaconBlock,
  type BeaconBlockBody,
  type gloas,
  type Root,
  type SignedBeaconBlock,
  ssz,
} from "@lodestar/types";
import { cached } from "../consensus/lodestar/cached-state.ts";
import { isPostGloas } from "../consensus/state.ts";
import { stateTransition } from "../consensus/state-transition.ts";
import { type BidPlan, planBid } from "./bids.ts";
import type { Context } from "./context.ts";
import { eth1VoteAndDeposits } from "./eth1.ts";
import { graffiti } from "./graffiti.ts";
import type { BlockOperations } from "./operations.ts";
import { blobCommitments, executionPayload } from "./payload.ts";
import { syncAggregate } from "./sync-aggregate.ts";

export interface BlockPlan {
  attestations: Attestation[];
  operations: BlockOperations;
  /** The graffiti is varied until the block's root passes this test. */
  acceptsRoot: (root: Root) => boolean;
}

export interface BuiltBlock {
  block: SignedBeaconBlock;
  post: CachedBeaconStateAllForks;
  /** Null before Gloas, and if the payload is withheld. */
  envelope: gloas.SignedExecutionPayloadEnvelope | null;
}

/** Builds and signs the block at `state.slot`. `state` is its parent's state, advanced to that slot. */
export function buildBlock(context: Context, state: CachedBeaconStateAllForks, plan: BlockPlan): BuiltBlock {
  const { config, slot } = state;
  const proposerIndex = state.epochCtx.getBeaconProposer(slot);
  const parentRoot = getBlockRootAtSlot(state, slot - 1);
  const bid = isPostGloas(state) ? planBid(context, state) : null;
  const contents = bodyContents(context, state, plan, bid);

  for (let variant = 0; ; variant++) {
    const body = { ...contents, graffiti: graffiti(context, slot, proposerIndex, variant) } as BeaconBlockBody;
    const message = { slot, proposerIndex, parentRoot, stateRoot: ZERO_HASH, body } as BeaconBlock;
    const post = cached(stateTransition(state, { message, signature: new Uint8Array(96) } as SignedBeaconBlock));
    message.stateRoot = post.hashTreeRoot();

    // The header has the block's root, and its body root is already worked out.
    const header = { ...post.latestBlockHeader.toValue(), stateRoot: message.stateRoot };
    const root = ssz.phase0.BeaconBlockHeader.hashTreeRoot(header);
    if (plan.acceptsRoot(root)) {
      const signingRoot = computeSigningRoot(ssz.Root, root, config.getDomain(slot, DOMAIN_BEACON_PROPOSER));
      const signature = context.keys.sign(state, [proposerIndex], signingRoot);
      return {
        block: { message, signature } as SignedBeaconBlock,
        post,
        envelope: bid?.reveal(root, post as CachedBeaconStateGloas) ?? null,
      };
    }
  }
}

/** Only the fields of the slot's fork, so that the value equals what decoding the block gives. */
function bodyContents(
  context: Context,
  state: CachedBeaconStateAllForks,
  { attestations, operations }: BlockPlan,
  bid: BidPlan | null,
) {
  const { config, epochCtx, slot } = state;
  const fork = config.getForkSeq(slot);
  const randaoRoot = computeSigningRoot(ssz.Epoch, epochCtx.epoch, config.getDomain(slot, DOMAIN_RANDAO));
  const { blsToExecutionChanges, executionRequests, ...phase0Operations } = operations;
  const common = {
    randaoReveal: context.keys.sign(state, [epochCtx.getBeaconProposer(slot)], randaoRoot),
    attestations,
    ...eth1VoteAndDeposits(context, state),
    ...phase0Operations,
    ...(fork >= ForkSeq.altair && { syncAggregate: syncAggregate(context, state) }),
    ...(fork >= ForkSeq.capella && { blsToExecutionChanges }),
  };
  if (bid) return { ...common, ...bid.fields };
  const blobKzgCommitments = fork >= ForkSeq.deneb ? blobCommitments(context, state) : [];
  return {
    ...common,
    ...(fork >= ForkSeq.bellatrix && { executionPayload: executionPayload(context, state, blobKzgCommitments.length) }),
    ...(fork >= ForkSeq.deneb && { blobKzgCommitments }),
    ...(fork >= ForkSeq.electra && { executionRequests }),
  };
}
