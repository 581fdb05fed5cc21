import { DOMAIN_BEACON_PROPOSER, ForkSeq } from "@lodestar/params";
import { type gloas, type phase0, ssz as types } from "@lodestar/types";
import { LRUCache } from "lru-cache";
import { fromHex, type Hex, toHex } from "../../../../core/bytes.ts";
import { payloadOf } from "../../../../core/chain/payload.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import type { BeaconNode } from "../../../beacon-node.ts";
import type { Chain } from "../../../chain/chain.ts";
import { computeSigningRoot } from "../../../consensus/signing-roots.ts";
import { computeEpochAtSlot, computeTimeAtSlot } from "../../../consensus/slots.ts";
import { getCurrentEpoch } from "../../../consensus/state.ts";
import { type BlockInput, bidOf, blobCountOf, slotOfBlockSsz } from "../../../encoding/block.ts";
import { ZERO_HASH } from "../../../fork-choice/payloads.ts";
import type { BlockSummary } from "../../../fork-choice/types.ts";
import type { WallClock } from "../../wall-clock.ts";
import type { Availability } from "../availability/availability.ts";
import { areProven, decodeSidecar, isIncluded, isWellFormed, type SidecarKind } from "../availability/sidecar.ts";
import { metrics } from "../metrics.ts";
import { decodePeerBlock } from "../peer-block.ts";
import type { BlockProcessor } from "../sync/block-processor.ts";
import type { Lookups } from "../sync/lookups.ts";
import type { PayloadLookups } from "../sync/payload-lookups.ts";
import type { Duties } from "./duties.ts";
import type { SignatureQueue } from "./signature-queue.ts";
import { blobSubnetCount, isOfPeriod, type Topic } from "./topics.ts";
import { Ignore, ignoreIf, orReject, penalizeIfRejected, type Received, Reject, rejectIf, Seen } from "./verdict.ts";

export interface ValidatorDependencies {
  node: Pick<BeaconNode, "storedBlock" | "storedEnvelope">;
  chain: Chain;
  clock: WallClock;
  duties: Duties;
  signatures: SignatureQueue;
  lookups: Pick<Lookups, "offer" | "search" | "isInvalid">;
  payloads: PayloadLookups;
  importer: Pick<BlockProcessor, "untilImported">;
  availability: Pick<Availability, "addGossiped">;
}

type Header = Pick<phase0.BeaconBlockHeader, "slot" | "proposerIndex" | "parentRoot">;

/** The spec's gossip validation of blocks, and of the blobs and columns that carry their header. */
export class ProposalValidator {
  readonly #dependencies: ValidatorDependencies;
  /** By slot and proposer, and for a sidecar its index. */
  readonly #seen = new Seen(16_384);
  /** Cached results of proposer signature checks, as a block and all of its sidecars carry the same signature. */
  readonly #signed = new LRUCache<string, Promise<boolean>>({ max: 64 });

  constructor(dependencies: ValidatorDependencies) {
    this.#dependencies = dependencies;
  }

  async block(received: Received): Promise<void> {
    const { topic, ssz, from, seenAt } = received;
    const { chain, clock, lookups } = this.#dependencies;
    this.#checkSlot(
      topic,
      orReject(() => slotOfBlockSsz(ssz)),
    );
    const block = orReject(() => decodePeerBlock(chain.config, ssz));
    const { message, signature } = block.signed;
    const key = `${block.slot}:${message.proposerIndex}`;
    this.#seen.check(key);
    await this.#checkSignature(message, block.root, signature);

    const checkOnParent = () => {
      const parent = this.#findParent(message);
      this.#checkBody(block, parent);
      this.#checkProposer(message, parent);
    };
    try {
      checkOnParent();
    } catch (error) {
      if (!(error instanceof Ignore)) throw error;
      this.#seen.add(key);
      // The block is not forwarded, but may be the next in the chain, so it goes to lookups. A block on an old parent
      // does not: any validator can sign one and refuting it takes a replay, so it waits for an attestation or a child.
      if (!chain.getBlock(block.parentRoot) || block.parentRoot === chain.head().root) {
        // If the block proves invalid, the gossip checks run again with its parent known, and may penalise the sender.
        void lookups
          .offer(block, from, seenAt)
          .then((result) => result === "invalid" && penalizeIfRejected(received, checkOnParent));
      }
      throw error;
    }
    this.#seen.add(key);
    metrics.blockDelay.observe(Math.max(0, seenAt - clock.startOf(block.slot)) / 1000);
    const lacksPayload = chain.lacksParentPayload(block);
    void lookups.offer(block, from, seenAt);
    ignoreIf(lacksPayload, "its parent's envelope is not here yet");
  }

  async sidecar(kind: SidecarKind, { topic, ssz }: Received): Promise<void> {
    const { chain, availability } = this.#dependencies;
    const { config } = chain;
    const sidecar = orReject(() => decodeSidecar(kind, ssz));
    if (!sidecar.header) throw new Reject("it is malformed");
    const { message, signature } = sidecar.header;
    const key = `${message.slot}:${message.proposerIndex}:${sidecar.index}`;
    const subnets = kind === "blob" ? blobSubnetCount(config, topic.fork) : config.DATA_COLUMN_SIDECAR_SUBNET_COUNT;
    this.#seen.check(key);
    rejectIf(!isWellFormed(config, sidecar), "it is malformed");
    rejectIf(sidecar.index % subnets !== topic.subnet, "it is on the wrong subnet");
    this.#checkSlot(topic, message.slot);
    await this.#checkSignature(message, sidecar.root, signature);
    const parent = this.#findParent(message);
    rejectIf(!isIncluded(sidecar), "its inclusion proof is wrong");
    this.#checkProposer(message, parent);
    rejectIf(!(await areProven([sidecar])), "its KZG proof is wrong");
    this.#seen.add(key);
    availability.addGossiped(sidecar);
  }

  #checkSlot(topic: Topic, slot: Slot): void {
    const { chain, clock } = this.#dependencies;
    ignoreIf(slot > clock.latestAllowedSlot, "it is from the future");
    ignoreIf(slot <= chain.finalizedSlot, "it is from before finality");
    ignoreIf(!isOfPeriod(topic, slot), "it is on another fork's topic");
  }

  async #checkSignature({ slot, proposerIndex }: Header, root: Hex, signature: Uint8Array): Promise<void> {
    const { chain, signatures } = this.#dependencies;
    const state = chain.headState();
    // While we are behind, it may be a validator that we have yet to hear of.
    const isUnknown = proposerIndex >= state.validators.length;
    ignoreIf(isUnknown && computeEpochAtSlot(slot) > getCurrentEpoch(state) + 1, "its proposer is unknown");
    rejectIf(isUnknown, "its proposer is no validator");
    const key = root + toHex(signature);
    const signingRoot = computeSigningRoot(
      types.Root,
      fromHex(root),
      chain.config.getDomain(slot, DOMAIN_BEACON_PROPOSER),
    );
    const claim = { signers: Uint32Array.of(proposerIndex), signingRoot, signature };
    const isGood = this.#signed.get(key) ?? signatures.verify([claim], { urgent: true });
    this.#signed.set(key, isGood);
    rejectIf(!(await isGood), "its proposer signature is bad");
  }

  /** Also checks the finalized ancestor: fork choice holds only descendants of the finalized block. */
  #findParent({ slot, parentRoot }: Header): BlockSummary {
    const { chain, lookups } = this.#dependencies;
    rejectIf(lookups.isInvalid(toHex(parentRoot)), "its parent is invalid");
    const parent = chain.getBlock(toHex(parentRoot));
    if (!parent) throw new Ignore("its parent is unknown");
    rejectIf(slot <= parent.slot, "it is not later than its parent");
    return parent;
  }

  #checkBody(block: BlockInput, parent: BlockSummary): void {
    const { config, genesisTime } = this.#dependencies.chain;
    const { slot, signed } = block;
    const payload = payloadOf(signed.message.body);
    const bid = bidOf(block);
    rejectIf(bid !== null && toHex(bid.parentBlockRoot) !== parent.root, "its bid is for another parent");
    rejectIf(bid !== null && !isOnExecutionHead(bid, parent), "its bid builds on a payload that is not of its branch");
    const isMerged = !bid && (parent.payloadHash !== null || payload !== null);
    rejectIf(
      isMerged && payload?.timestamp !== computeTimeAtSlot(config, slot, genesisTime),
      "its payload's time is wrong",
    );
    if (config.getForkSeq(slot) < ForkSeq.deneb) return;
    rejectIf(blobCountOf(block) > config.getMaxBlobsPerBlock(computeEpochAtSlot(slot)), "it has too many blobs");
  }

  #checkProposer({ slot, proposerIndex }: Header, parent: BlockSummary): void {
    const expected = this.#dependencies.duties.proposer(parent, slot);
    ignoreIf(expected === null, "its slot's proposer is not at hand");
    rejectIf(expected !== proposerIndex, "it is not by its slot's proposer");
  }
}

/** Whether it builds on the parent's payload, or else on the `latest_block_hash` of the parent's state. */
function isOnExecutionHead({ parentBlockHash }: gloas.ExecutionPayloadBid, parent: BlockSummary): boolean {
  return [parent.payloadHash ?? ZERO_HASH, parent.parentPayloadHash].includes(toHex(parentBlockHash));
}
