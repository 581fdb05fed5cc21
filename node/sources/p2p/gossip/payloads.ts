import { BUILDER_INDEX_SELF_BUILD, ForkSeq } from "@lodestar/params";
import { ssz as types } from "@lodestar/types";
import { bytesEqual, type Hex, toHex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import { envelopeSigningRoot, payloadAttestationSigningRoot } from "../../../consensus/signing-roots.ts";
import type { GloasState } from "../../../consensus/state.ts";
import { bidOf } from "../../../encoding/block.ts";
import { areProven, decodeSidecar, isWellFormed } from "../availability/sidecar.ts";
import { decodePeerEnvelope } from "../peer-block.ts";
import type { ValidatorDependencies } from "./proposals.ts";
import { isOfPeriod } from "./topics.ts";
import { Ignore, ignoreIf, orReject, type Received, rejectIf, Seen } from "./verdict.ts";

/** The spec's gossip validation of what follows a Gloas block: its envelope, its columns, and the votes on them. */
export class PayloadValidator {
  readonly #dependencies: ValidatorDependencies;
  readonly #seen = new Seen(16_384);

  constructor(dependencies: ValidatorDependencies) {
    this.#dependencies = dependencies;
  }

  /**
   * Only the spec's gossip checks. The import's other checks do not count against a peer, which may forward without
   * them.
   */
  async envelope(received: Received): Promise<void> {
    const { chain, lookups, payloads, signatures } = this.#dependencies;
    const envelope = orReject(() => decodePeerEnvelope(chain.config, received.ssz));
    const { root, slot } = envelope;
    const { message, signature } = envelope.signed;
    const key = `envelope ${root}`;
    this.#seen.check(key);
    ignoreIf(chain.hasEnvelope(root), "we have it");
    if (await this.#isBlockOverdue(received, root, slot)) await lookups.search(root, [received.from]);

    const { bid, proposer } = this.#findBid(root, slot);
    rejectIf(message.builderIndex !== bid.builderIndex, "it is not by its bid's builder");
    rejectIf(!bytesEqual(message.payload.blockHash, bid.blockHash), "its block hash is not its bid's");
    const requestsRoot = types.gloas.ExecutionRequests.hashTreeRoot(message.executionRequests);
    rejectIf(!bytesEqual(requestsRoot, bid.executionRequestsRoot), "its requests are not its bid's");
    const signers =
      bid.builderIndex === BUILDER_INDEX_SELF_BUILD
        ? Uint32Array.of(proposer)
        : { key: (chain.headState() as GloasState).builders.getReadonly(bid.builderIndex).pubkey };
    const signingRoot = envelopeSigningRoot(chain.config, message);
    rejectIf(
      !(await signatures.verify([{ signers, signingRoot, signature }], { urgent: true })),
      "its signature is bad",
    );
    this.#seen.add(key);
    payloads.offer(envelope, received.from);
  }

  async column(received: Received): Promise<void> {
    const { chain, availability } = this.#dependencies;
    const { config } = chain;
    const bare = orReject(() => decodeSidecar("data_column", received.ssz));
    const { root, slot, index } = bare;
    const key = `column ${root} ${index}`;
    this.#seen.check(key);
    rejectIf(index % config.DATA_COLUMN_SIDECAR_SUBNET_COUNT !== received.topic.subnet, "it is on the wrong subnet");
    await this.#isBlockOverdue(received, root, slot);

    const sidecar = { ...bare, commitments: this.#findBid(root, slot).bid.blobKzgCommitments };
    rejectIf(!isWellFormed(config, sidecar), "it is malformed");
    rejectIf(!(await areProven([sidecar])), "its KZG proof is wrong");
    this.#seen.add(key);
    availability.addGossiped(sidecar);
  }

  async vote({ ssz, from }: Received): Promise<void> {
    const { chain, clock, lookups, payloads, signatures } = this.#dependencies;
    const { validatorIndex, data, signature } = orReject(() => types.gloas.PayloadAttestationMessage.deserialize(ssz));
    const [root, key] = [toHex(data.beaconBlockRoot), `vote ${data.slot} ${validatorIndex}`];
    rejectIf(chain.config.getForkSeq(data.slot) < ForkSeq.gloas, "its slot is from before Gloas");
    ignoreIf(data.slot < clock.earliestAllowedSlot || data.slot > clock.latestAllowedSlot, "it is not for this slot");
    this.#seen.check(key);
    rejectIf(lookups.isInvalid(root), "its block is invalid");
    ignoreIf(chain.getBlock(root)?.slot !== data.slot, "its block is unknown, or of another slot");

    rejectIf(!chain.payloadCommittee(root).includes(validatorIndex), "its validator is not in the committee");
    const signingRoot = payloadAttestationSigningRoot(chain.config, data);
    const signers = Uint32Array.of(validatorIndex);
    rejectIf(!(await signatures.verify([{ signers, signingRoot, signature }])), "its signature is bad");
    this.#seen.add(key);
    chain.onPayloadVote(data, signers);
    if (data.payloadPresent) void payloads.inquire(root, [from]);
  }

  /** Returns whether a recent message's block is still unknown after a short wait, as the message may arrive first. */
  async #isBlockOverdue({ topic }: Received, root: Hex, slot: Slot): Promise<boolean> {
    const { chain, clock, importer } = this.#dependencies;
    ignoreIf(slot > clock.latestAllowedSlot, "it is from the future");
    ignoreIf(slot < chain.finalizedSlot, "it is from before finality");
    ignoreIf(!isOfPeriod(topic, slot), "it is on another fork's topic");
    if (chain.getBlock(root) || slot < clock.slot - 1) return false;
    await importer.untilImported(root, chain.config.SLOT_DURATION_MS / 4);
    return !chain.getBlock(root);
  }

  /**
   * Reads the bid from the stored block and not its state, so that a message for an old block cannot force a replay.
   */
  #findBid(root: Hex, slot: Slot) {
    const { node, chain, lookups } = this.#dependencies;
    const summary = chain.getBlock(root);
    rejectIf(lookups.isInvalid(root), "its block is invalid");
    if (!summary) throw new Ignore("its block is unknown");
    rejectIf(summary.slot !== slot, "its slot is not its block's");
    const block = node.storedBlock(root);
    const bid = block && bidOf(block);
    if (!bid) throw new Ignore("its block is the one that we started from");
    return { bid, proposer: summary.proposer };
  }
}
