import { MIN_SEED_LOOKAHEAD, PAYLOAD_BUILDER_VERSION } from "@lodestar/params";
import { type gloas, ssz as types } from "@lodestar/types";
import { LRUCache } from "lru-cache";
import { bytesEqual, type Hex, toHex } from "../../../../core/bytes.ts";
import { payloadOf } from "../../../../core/chain/payload.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import { canBuilderCoverBid, isActiveBuilder, isGasLimitTargetCompatible } from "../../../consensus/builders.ts";
import type { SignatureSet } from "../../../consensus/signature-sets.ts";
import { bidSigningRoot, preferencesSigningRoot } from "../../../consensus/signing-roots.ts";
import { computeEpochAtSlot } from "../../../consensus/slots.ts";
import { getCurrentEpoch, getRandaoMix, isPostGloas } from "../../../consensus/state.ts";
import { bidOf } from "../../../encoding/block.ts";
import { shufflingDependentSlot } from "../../../fork-choice/fork-choice.ts";
import type { BlockSummary } from "../../../fork-choice/types.ts";
import type { ValidatorDependencies } from "./proposals.ts";
import { isOfPeriod } from "./topics.ts";
import { Ignore, ignoreIf, orReject, type Received, rejectIf, Seen } from "./verdict.ts";

/** A bid is passed on only if it beats the best by this share, so that a builder cannot flood us a gwei at a time. */
const MIN_RAISE = 0.01;

/** The spec's gossip validation of builders' bids and proposers' preferences. We propose nothing, and only pass them on. */
export class BidValidator {
  readonly #dependencies: ValidatorDependencies;
  readonly #seen = new Seen(4096);
  /** By slot and dependent root. */
  readonly #preferences = new LRUCache<string, gloas.ProposerPreferences>({ max: 256 });
  /** By slot, parent block and parent payload. */
  readonly #bestValues = new LRUCache<string, number>({ max: 64 });
  /** By the payload's hash. */
  readonly #gasLimits = new LRUCache<Hex, bigint>({ max: 16 });
  /** By the root of the block whose payload has them. */
  readonly #builderExits = new LRUCache<Hex, gloas.BuilderExitRequest[]>({ max: 16 });

  constructor(dependencies: ValidatorDependencies) {
    this.#dependencies = dependencies;
  }

  /** Validates proposer preferences. Only the head's branch can be checked, so preferences for another are ignored. */
  async preferences({ topic, ssz }: Received): Promise<void> {
    const { chain, clock, duties } = this.#dependencies;
    const { message, signature } = orReject(() => types.gloas.SignedProposerPreferences.deserialize(ssz));
    const { proposalSlot: slot, validatorIndex } = message;
    const dependentRoot = toHex(message.dependentRoot);
    const epoch = computeEpochAtSlot(slot);
    ignoreIf(slot <= clock.earliestAllowedSlot, "its slot has passed");
    ignoreIf(epoch > computeEpochAtSlot(clock.latestAllowedSlot) + MIN_SEED_LOOKAHEAD, "its proposer is not known yet");
    ignoreIf(epoch < chain.config.GLOAS_FORK_EPOCH || epoch < topic.period.firstEpoch, "it is on another fork's topic");
    rejectIf(
      (chain.getBlock(dependentRoot)?.slot ?? -Infinity) > shufflingDependentSlot(epoch),
      "its dependent block is too late",
    );
    const head = chain.getBlock(chain.head().root);
    if (!head || dependentRoot !== this.#dependentRoot(head, slot)) throw new Ignore("it is for another branch");
    const proposer = duties.proposer(head, slot);
    ignoreIf(proposer === null, "its slot's proposer is not at hand");
    rejectIf(proposer !== validatorIndex, "it is not by its slot's proposer");

    const key = `${slot} ${dependentRoot}`;
    this.#seen.check(key);
    const signingRoot = preferencesSigningRoot(chain.config, message);
    await this.#verify({ signers: Uint32Array.of(validatorIndex), signingRoot, signature });
    this.#seen.add(key);
    this.#preferences.set(key, message);
  }

  async bid({ topic, ssz }: Received): Promise<void> {
    const { chain, clock, duties } = this.#dependencies;
    const { message: bid, signature } = orReject(() => types.gloas.SignedExecutionPayloadBid.deserialize(ssz));
    const { slot, builderIndex, value } = bid;
    const epoch = computeEpochAtSlot(slot);
    ignoreIf(
      slot < clock.earliestAllowedSlot || slot > clock.latestAllowedSlot + 1,
      "it is not for this slot or the next",
    );
    ignoreIf(!isOfPeriod(topic, slot), "it is on another fork's topic");
    rejectIf(bid.executionPayment !== 0n, "it promises a payment outside the protocol");
    rejectIf(bytesEqual(bid.blockHash, bid.parentBlockHash), "its block hash is its parent block hash");
    rejectIf(bid.blobKzgCommitments.length > chain.config.getMaxBlobsPerBlock(epoch), "it has too many blobs");
    const parent = this.#findParent(bid);
    rejectIf(slot <= parent.slot, "it is not later than its parent");
    ignoreIf(epoch > computeEpochAtSlot(parent.slot) + MIN_SEED_LOOKAHEAD, "its parent does not know its proposer yet");
    this.#checkPreferences(bid, parent);

    const state = duties.stateForChild(parent, epoch);
    if (!state || !isPostGloas(state)) throw new Ignore("its parent's state is not at hand");
    rejectIf(!bytesEqual(bid.prevRandao, getRandaoMix(state, getCurrentEpoch(state))), "its RANDAO mix is wrong");
    rejectIf(builderIndex >= state.builders.length, "there is no such builder");
    const builder = state.builders.getReadonly(builderIndex);
    rejectIf(!isActiveBuilder(builder, state.finalizedCheckpoint.epoch), "its builder is not active");
    rejectIf(builder.version !== PAYLOAD_BUILDER_VERSION, "its builder builds no payloads");
    ignoreIf(!canBuilderCoverBid(state, builderIndex, value), "its builder cannot pay it");
    const isOwnExit = ({ pubkey, sourceAddress }: gloas.BuilderExitRequest) =>
      bytesEqual(pubkey, builder.pubkey) && bytesEqual(sourceAddress, builder.executionAddress);
    const isParentFull = toHex(bid.parentBlockHash) === parent.payloadHash;
    ignoreIf(isParentFull && this.#builderExitsIn(parent).some(isOwnExit), "its builder may exit before it counts");

    const auction = `${slot} ${parent.root} ${toHex(bid.parentBlockHash)}`;
    const checkIsBest = () =>
      ignoreIf(value <= (this.#bestValues.get(auction) ?? -1) * (1 + MIN_RAISE), "it does not beat the best");
    const key = `${auction} ${builderIndex}`;
    this.#seen.check(key);
    checkIsBest();
    const signingRoot = bidSigningRoot(chain.config, bid);
    await this.#verify({ signers: { key: builder.pubkey }, signingRoot, signature });
    this.#seen.add(key);
    checkIsBest();
    this.#bestValues.set(auction, value);
  }

  /** `is_bid_compatible_with_head`. Until the slot's votes are in, a proposer may still leave out a payload that we have. */
  #findParent(bid: gloas.ExecutionPayloadBid): BlockSummary {
    const { chain } = this.#dependencies;
    const [head, parent] = [chain.head().root, toHex(bid.parentBlockRoot)].map((root) => chain.getBlock(root));
    const hash = toHex(bid.parentBlockHash);
    const skipsHeadPayload = hash === head?.parentPayloadHash && (parent === head || parent?.root === head.parentRoot);
    const extendsHead = parent === head && hash === head?.payloadHash && !chain.awaitsEnvelope(head.root);
    if (!parent || !(skipsHeadPayload || extendsHead)) throw new Ignore("it does not go with our head");
    return parent;
  }

  #checkPreferences(bid: gloas.ExecutionPayloadBid, parent: BlockSummary): void {
    const wishes = this.#preferences.get(`${bid.slot} ${this.#dependentRoot(parent, bid.slot)}`);
    if (!wishes) throw new Ignore("its proposer's preferences are unknown");
    ignoreIf(!bytesEqual(bid.feeRecipient, wishes.feeRecipient), "it pays another address");
    const before = this.#gasLimitOf(toHex(bid.parentBlockHash), parent);
    ignoreIf(
      !isGasLimitTargetCompatible(before, bid.gasLimit, wishes.targetGasLimit),
      "its gas limit is not as wished",
    );
  }

  /** The gas limit of the payload with this hash, which belongs to `from` or to an ancestor of it. */
  #gasLimitOf(hash: Hex, from: BlockSummary): bigint {
    const { chain, node } = this.#dependencies;
    const known = this.#gasLimits.get(hash);
    if (known !== undefined) return known;
    let owner: BlockSummary | undefined = from;
    while (owner && owner.payloadHash !== hash) owner = chain.getBlock(owner.parentRoot);
    const block = owner && node.storedBlock(owner.root);
    const gasLimit = block ? (bidOf(block) ?? payloadOf(block.signed.message.body))?.gasLimit : undefined;
    if (gasLimit === undefined) throw new Ignore("its parent payload is not at hand");
    this.#gasLimits.set(hash, BigInt(gasLimit));
    return BigInt(gasLimit);
  }

  /** The builder exits in this block's payload. A child that builds on the payload applies them before its own bid. */
  #builderExitsIn({ root }: BlockSummary): gloas.BuilderExitRequest[] {
    const exits =
      this.#builderExits.get(root) ??
      this.#dependencies.node.storedEnvelope(root)?.signed.message.executionRequests.builderExits;
    if (exits) this.#builderExits.set(root, exits);
    return exits ?? [];
  }

  /** `get_shuffling_dependent_root` */
  #dependentRoot({ root }: BlockSummary, slot: Slot): Hex {
    return this.#dependencies.chain.ancestorAt(root, shufflingDependentSlot(computeEpochAtSlot(slot))).root;
  }

  async #verify(set: SignatureSet): Promise<void> {
    rejectIf(!(await this.#dependencies.signatures.verify([set])), "its signature is bad");
  }
}
