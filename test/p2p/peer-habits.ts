import { ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import { Refusal } from "../../node/sources/p2p/req-resp/server.ts";
import { alteredEnvelope, ancestry } from "./chain.ts";

/** The block, if it is more than three epochs before finality. */
function hasLost(root, tip) {
  const block = ancestry(tip).find((other) => other.root === root);
  return block?.slot < (tip.post.finalizedCheckpoint.epoch - 3) * SLOTS_PER_EPOCH && block;
}

function fail() {
  throw new Refusal("serverError", "internal service error");
}

/** How clients answer peers for payloads that they have lost. Each gets the honest answers, and replaces some. */
export const PEER_CLIENTS = {
  caplin: (honest, tip) => ({
    canonicalPayloads: (range) => honest.canonicalPayloads(range).filter((root) => !hasLost(root, tip())),
    envelope: (root) => (hasLost(root, tip()) ? null : honest.envelope(root)),
  }),

  /** One lost payload fails a whole range. Before Gloas it fails the block. */
  prysm: (honest, tip) => ({
    canonicalPayloads(range) {
      const roots = honest.canonicalPayloads(range);
      return roots.some((root) => hasLost(root, tip())) ? fail() : roots;
    },
    envelope: (root) => (hasLost(root, tip()) ? fail() : honest.envelope(root)),
    block(root) {
      const lost = hasLost(root, tip());
      return lost && honest.config.getForkSeq(lost.slot) < ForkSeq.gloas ? fail() : honest.block(root);
    },
  }),

  "prysm-7.1.6": (honest, tip) => ({
    envelope(root) {
      const lost = hasLost(root, tip());
      const strip = ({ payload }) => Object.assign(payload, { blockAccessList: new Uint8Array() });
      return lost?.envelope ? alteredEnvelope(lost, strip, { signer: null }) : honest.envelope(root);
    },
  }),
};
