import { BitArray } from "@chainsafe/ssz";
import {
  DOMAIN_AGGREGATE_AND_PROOF,
  DOMAIN_BEACON_ATTESTER,
  DOMAIN_SELECTION_PROOF,
  MAX_COMMITTEES_PER_SLOT,
} from "@lodestar/params";
import { computeSigningRoot, processSlots } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { compressSync } from "snappy";
import { fromHex } from "../../core/bytes.ts";
import { registry } from "../../core/metrics.ts";
import { blockAt, keys } from "./chain.ts";
import { startPeer } from "./test-peer.ts";

export async function verdicts(kind) {
  const { values } = await registry.getSingleMetric("slotwatch_p2p_gossip_messages_total").get();
  return Object.fromEntries(
    values.filter(({ labels }) => labels.topic === kind).map(({ labels, value }) => [labels.verdict, value]),
  );
}

/**
 * Sends it from a new peer whose head is `tip`, and that serves `served`.
 * Resolves with the node's verdict, and the reason of a penalty.
 */
export async function judgeAt({ chain, node, tip }, kind, bytes, { subnet, served = tip, raw = false } = {}) {
  await using peer = await (await startPeer(chain, tip)).connect(node);
  peer.tip = served;
  const before = await verdicts(kind);
  await peer.publishRaw(peer.topicOf(kind, subnet), raw ? bytes : compressSync(bytes));
  const [verdict] = await node.until("a verdict", async () =>
    Object.entries(await verdicts(kind)).find(([name, count]) => count !== before[name]),
  );
  return [verdict, ...node.penalties(peer).map((penalty) => penalty.replace(`${kind}: `, ""))].join(", ");
}

/** The first committee of the slot, voting for the block. */
export function dutyFor(block, slot, change = {}) {
  const state = slot > block.slot ? processSlots(block.post, slot) : block.post;
  const { config } = state;
  const epoch = Math.floor(slot / 8);
  const target = { epoch, root: fromHex(blockAt(block, 8 * epoch).root) };
  const data = {
    slot,
    index: 0,
    beaconBlockRoot: fromHex(block.root),
    source: state.currentJustifiedCheckpoint.toValue(),
    target,
    ...change,
  };
  const sign = (type, value, domain, signers) =>
    keys.sign(state, signers, computeSigningRoot(type, value, config.getDomain(slot, domain)));
  const committee = [...state.epochCtx.getBeaconCommittee(slot, 0)];
  return { data, committee, subnet: slot % 8, sign, types: config.getForkTypes(slot) };
}

export function attestation({ data, committee, sign, types }, position, change = {}) {
  const attesterIndex = committee[position];
  const signature = sign(ssz.phase0.AttestationData, data, DOMAIN_BEACON_ATTESTER, [attesterIndex]);
  const aggregationBits = BitArray.fromSingleBit(committee.length, position);
  const fields = { committeeIndex: 0, attesterIndex, aggregationBits, data, signature };
  return types.SingleAttestation.serialize({ ...fields, ...change });
}

export function aggregate({ data, committee, sign, types }, positions, aggregatorIndex, change = {}) {
  const voters = positions.map((at) => committee[at]);
  const message = {
    aggregatorIndex,
    selectionProof: sign(ssz.Slot, data.slot, DOMAIN_SELECTION_PROOF, [aggregatorIndex]),
    aggregate: {
      data,
      aggregationBits: BitArray.fromBoolArray(committee.map((_, position) => positions.includes(position))),
      committeeBits: BitArray.fromSingleBit(MAX_COMMITTEES_PER_SLOT, 0),
      signature: sign(ssz.phase0.AttestationData, data, DOMAIN_BEACON_ATTESTER, voters),
      ...change,
    },
  };
  const signature = sign(types.AggregateAndProof, message, DOMAIN_AGGREGATE_AND_PROOF, [aggregatorIndex]);
  return types.SignedAggregateAndProof.serialize({ message, signature });
}
