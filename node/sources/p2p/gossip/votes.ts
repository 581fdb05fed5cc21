import {
  ATTESTATION_SUBNET_COUNT,
  DOMAIN_AGGREGATE_AND_PROOF,
  DOMAIN_BEACON_ATTESTER,
  DOMAIN_SELECTION_PROOF,
  ForkSeq,
  SLOTS_PER_EPOCH,
} from "@lodestar/params";
import { type electra, type phase0, ssz as types } from "@lodestar/types";
import { toHex } from "../../../../core/bytes.ts";
import type { Slot, ValidatorIndex } from "../../../../core/chain/units.ts";
import { toVoteData } from "../../../chain/summarize.ts";
import { isAggregator } from "../../../consensus/committees.ts";
import type { SignatureSet } from "../../../consensus/signature-sets.ts";
import { computeSigningRoot } from "../../../consensus/signing-roots.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import type { BlockSummary, VoteData } from "../../../fork-choice/types.ts";
import type { Peer } from "../peers/peer.ts";
import type { ValidatorDependencies } from "./proposals.ts";
import { SeenVotes } from "./seen-votes.ts";
import { isOfPeriod } from "./topics.ts";
import { Ignore, ignoreIf, orReject, type Received, Reject, rejectIf } from "./verdict.ts";

/** The spec's gossip validation of aggregates and attestations, which then go to fork choice. */
export class VoteValidator {
  readonly #dependencies: ValidatorDependencies;
  readonly #seen = new SeenVotes();
  /** Attestations of the current slot, held back because fork choice counts them only from the next slot. */
  #early: { vote: VoteData; validators: Iterable<ValidatorIndex> }[] = [];
  #slot: Slot = 0;

  constructor(dependencies: ValidatorDependencies) {
    this.#dependencies = dependencies;
  }

  /** Call it at each slot, after fork choice's own tick. */
  onSlot(slot: Slot): void {
    const early = this.#early;
    [this.#slot, this.#early] = [slot, []];
    for (const { vote, validators } of early) this.#count(vote, validators);
  }

  async aggregate(received: Received): Promise<void> {
    const { config } = this.#dependencies.chain;
    const forkTypes = received.topic.types;
    const { message, signature } = orReject(() => forkTypes.SignedAggregateAndProof.deserialize(received.ssz));
    const { aggregate, aggregatorIndex, selectionProof } = message;
    const { data, aggregationBits } = aggregate;
    const indices =
      "committeeBits" in aggregate
        ? (aggregate as electra.Attestation).committeeBits.getTrueBitIndexes()
        : [data.index];
    rejectIf(indices.length !== 1, "it does not name exactly one committee");
    const [committeeIndex = 0] = indices;
    const seen = this.#checkData(received, data);
    const key = `${toHex(types.phase0.AttestationData.hashTreeRoot(data))}:${committeeIndex}`;
    const checkIsNew = () => {
      ignoreIf(seen.covers(key, aggregationBits.uint8Array), "its votes are known");
      ignoreIf(seen.aggregators.has(aggregatorIndex), "it is not the aggregator's first");
    };
    rejectIf(!aggregationBits.uint8Array.some(Boolean), "it has no votes");
    checkIsNew();

    const { committee } = await this.#findCommittee(received, data, committeeIndex);
    rejectIf(aggregationBits.bitLen !== committee.length, "its bits do not match the committee");
    rejectIf(!isAggregator(committee.length, selectionProof), "its sender is no aggregator");
    rejectIf(!committee.includes(aggregatorIndex), "its aggregator is not in the committee");
    const voters = Uint32Array.from(aggregationBits.intersectValues(committee));
    const signers = Uint32Array.of(aggregatorIndex);
    const domain = (type: Uint8Array) => config.getDomain(data.slot, type);
    const proofRoot = forkTypes.AggregateAndProof.hashTreeRoot(message as electra.AggregateAndProof);
    await this.#verify([
      {
        signers,
        signature: selectionProof,
        signingRoot: computeSigningRoot(types.Slot, data.slot, domain(DOMAIN_SELECTION_PROOF)),
      },
      {
        signers,
        signature,
        signingRoot: computeSigningRoot(types.Root, proofRoot, domain(DOMAIN_AGGREGATE_AND_PROOF)),
      },
      this.#voteSignatureSet(data, voters, aggregate.signature),
    ]);
    checkIsNew();
    seen.aggregators.add(aggregatorIndex);
    seen.addAggregate(key, aggregationBits.uint8Array);
    this.#conclude(received, data, voters);
  }

  async attestation(received: Received): Promise<void> {
    const { topic, ssz } = received;
    const attestation = orReject(() => topic.types.SingleAttestation.deserialize(ssz));
    const { data } = attestation;
    const isSingle = "attesterIndex" in attestation;
    const committeeIndex = isSingle ? attestation.committeeIndex : data.index;
    const seen = this.#checkData(received, data);
    const { committee, committeesPerSlot } = await this.#findCommittee(received, data, committeeIndex);
    const subnet = (committeesPerSlot * (data.slot % SLOTS_PER_EPOCH) + committeeIndex) % ATTESTATION_SUBNET_COUNT;
    rejectIf(subnet !== topic.subnet, "it is on the wrong subnet");
    rejectIf(
      !isSingle && attestation.aggregationBits.bitLen !== committee.length,
      "its bits do not match the committee",
    );
    const voters = isSingle ? [attestation.attesterIndex] : attestation.aggregationBits.intersectValues(committee);
    const [voter = -1] = voters;
    rejectIf(voters.length !== 1 || !committee.includes(voter), "it is not the vote of one member of the committee");

    const checkIsNew = () => ignoreIf(seen.attesters.has(voter), "it is not the validator's first");
    checkIsNew();
    await this.#verify([this.#voteSignatureSet(data, Uint32Array.of(voter), attestation.signature)]);
    checkIsNew();
    seen.attesters.add(voter);
    this.#conclude(received, data, voters);
  }

  #checkData({ topic }: Received, { slot, index, target }: phase0.AttestationData) {
    const { chain, clock } = this.#dependencies;
    const epoch = computeEpochAtSlot(slot);
    const range = chain.config.ATTESTATION_PROPAGATION_SLOT_RANGE;
    const now = clock.earliestAllowedSlot;
    // From Gloas on the index says whether the block's payload was there.
    if (topic.fork >= ForkSeq.gloas) rejectIf(index > 1, "its data's index is neither zero nor one");
    else rejectIf(topic.fork >= ForkSeq.electra && index !== 0, "its data's index is not zero");
    ignoreIf(slot > clock.latestAllowedSlot, "it is from the future");
    ignoreIf(topic.fork >= ForkSeq.deneb ? epoch < computeEpochAtSlot(now) - 1 : slot + range < now, "it is too old");
    ignoreIf(!isOfPeriod(topic, slot), "it is on another fork's topic");
    rejectIf(target.epoch !== epoch, "its target is not its own epoch");
    this.#seen.forgetBefore(computeEpochAtSlot(now - Math.max(range, SLOTS_PER_EPOCH)));
    return this.#seen.in(epoch);
  }

  /** The committee, on the branch that the attestation votes for. An unknown block is looked up first. */
  async #findCommittee({ topic, from }: Received, data: phase0.AttestationData, committeeIndex: number) {
    const { chain, duties, lookups, clock } = this.#dependencies;
    const root = toHex(data.beaconBlockRoot);
    rejectIf(lookups.isInvalid(root), "it is for an invalid block");
    // Far behind the clock every block is unknown, and range sync is on its way there.
    if (!chain.getBlock(root) && clock.slot - chain.head().slot <= 2 * SLOTS_PER_EPOCH)
      await lookups.search(root, [from]);
    const block = chain.getBlock(root);
    if (!block) throw new Ignore("its block is unknown");
    this.#checkTarget(block, data);
    if (topic.fork >= ForkSeq.gloas && data.index === 1) await this.#findPayload(block, data.slot, from);
    const shuffling = duties.shuffling(block, data.target.epoch);
    if (!shuffling) throw new Ignore("its committee is not at hand");
    const committee = shuffling.committees[data.slot % SLOTS_PER_EPOCH]?.[committeeIndex];
    if (!committee) throw new Reject("its committee does not exist");
    return { committee, committeesPerSlot: shuffling.committeesPerSlot };
  }

  async #findPayload({ root, slot }: BlockSummary, voteSlot: Slot, from: Peer): Promise<void> {
    const { chain, payloads } = this.#dependencies;
    rejectIf(slot === voteSlot, "it votes for a payload in the slot of its block");
    // A minor penalty only: if our own engine is wrong, every honest peer sends such attestations.
    rejectIf(chain.payloadValidation(root) === "invalidated", "it votes for an invalid payload", "minor");
    if (chain.awaitsEnvelope(root)) await payloads.search(root, [from]);
    ignoreIf(chain.awaitsEnvelope(root), "its payload is unknown");
  }

  #checkTarget(block: BlockSummary, { slot, target }: phase0.AttestationData): void {
    const targetSlot = computeStartSlotAtEpoch(target.epoch);
    const checkpoint = this.#dependencies.chain.ancestorAt(block.root, targetSlot);
    ignoreIf(block.slot > slot, "its block is later than itself");
    ignoreIf(checkpoint.slot > targetSlot, "its target is from before finality");
    rejectIf(checkpoint.root !== toHex(target.root), "its target is not an ancestor of its block");
  }

  #voteSignatureSet(data: phase0.AttestationData, signers: Uint32Array, signature: Uint8Array): SignatureSet {
    const domain = this.#dependencies.chain.config.getDomain(data.slot, DOMAIN_BEACON_ATTESTER);
    return { signers, signature, signingRoot: computeSigningRoot(types.phase0.AttestationData, data, domain) };
  }

  async #verify(sets: SignatureSet[]): Promise<void> {
    rejectIf(!(await this.#dependencies.signatures.verify(sets)), "a signature is bad");
  }

  /**
   * An attestation for a payload is forwarded only once an engine has validated the payload. Fork choice counts it
   * anyway, as `on_attestation` does, or an optimistic node would count only the attestations against a payload.
   */
  #conclude({ topic }: Received, data: phase0.AttestationData, voters: Iterable<ValidatorIndex>): void {
    const vote = toVoteData(data);
    this.#count(vote, voters);
    if (topic.fork < ForkSeq.gloas || !vote.payloadPresent) return;
    ignoreIf(this.#dependencies.chain.payloadValidation(vote.headRoot) !== "valid", "its payload is optimistic");
  }

  #count(vote: VoteData, validators: Iterable<ValidatorIndex>): void {
    if (vote.slot < this.#slot) this.#dependencies.chain.onVote(vote, validators);
    else this.#early.push({ vote, validators });
  }
}
