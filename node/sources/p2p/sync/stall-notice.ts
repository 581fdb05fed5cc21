import { ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import type { Slot } from "../../../../core/chain/units.ts";
import type { Logger } from "../../../../core/log.ts";
import { setNotice } from "../../../../core/notices.ts";
import type { Chain } from "../../../chain/chain.ts";
import { LIKELY_CAUSE } from "../../../chain/unsupported-fork-rules.ts";
import type { WallClock } from "../../wall-clock.ts";
import type { NextFork } from "../discovery/next-fork.ts";
import type { PeerNetwork } from "../network.ts";
import type { StatusMismatch } from "../peers/handshakes.ts";
import type { BlockProcessor } from "./block-processor.ts";
import type { ForwardSync } from "./forward-sync.ts";

export interface StallNoticeDependencies {
  chain: Pick<Chain, "config" | "head">;
  clock: Pick<WallClock, "slot">;
  network: Pick<PeerNetwork, "peers" | "dialer" | "latestStatusMismatch">;
  sync: Pick<ForwardSync, "lacksData">;
  importer: Pick<BlockProcessor, "isBusy" | "isPaused" | "lastSlot">;
  nextFork: Pick<NextFork, "hasPassed">;
  log: Logger;
}

/** How long the head may stand still. Finding the first peers takes a while, and so does the first batch. */
export const NOTICE_AFTER = { ms: 60_000 };
/** A live chain does not miss this many slots in a row. */
const HALTED_SLOTS = 2 * SLOTS_PER_EPOCH;

const WITHOUT_PEERS: Record<StatusMismatch | "none", string> = {
  none: "Check the firewall, --boot-nodes and --libp2p-addresses.",
  fork: "The last that it reached is on another network or fork. Check --network, and upgrade slotwatch if the network has forked.",
  clock: "The last that it reached is ahead of this machine's clock. Set the clock by NTP.",
  finality: "The last that it reached has finalized another chain. Check the checkpoint that the node started from.",
};

/** Shows a notice with the cause while the head stands still for want of peers, or of what they should serve. */
export class StallNotice {
  readonly #dependencies: StallNoticeDependencies;
  #still = { root: "", since: 0, logged: new Set<string>() };

  constructor(dependencies: StallNoticeDependencies) {
    this.#dependencies = dependencies;
  }

  check(): void {
    const { chain, importer, log } = this.#dependencies;
    const { root, slot } = chain.head();
    // An offline engine has its own notice, and the timer restarts once the engine is back.
    if (root !== this.#still.root || importer.isPaused) this.#still = { root, since: Date.now(), logged: new Set() };
    const isLate = Date.now() - this.#still.since >= NOTICE_AFTER.ms;
    // An import may be waiting for the index, which is not the peers' doing.
    if (isLate && importer.isBusy) return;
    const cause = isLate ? this.#findCause(slot) : null;
    if (cause && !this.#still.logged.has(cause)) log.warn(cause);
    if (cause) this.#still.logged.add(cause);
    setNotice("peers", cause);
  }

  #findCause(ours: Slot): string | null {
    const { chain, clock, network, sync, importer, nextFork } = this.#dependencies;
    // A fork that our config lacks, and a fork that we cannot verify, each have their own notice.
    if (nextFork.hasPassed || (clock.slot > importer.lastSlot && importer.lastSlot - ours < SLOTS_PER_EPOCH))
      return null;
    const { ready } = network.peers;
    if (ready.length === 0) return `The node has no peers. ${WITHOUT_PEERS[network.latestStatusMismatch ?? "none"]}`;

    // Only a majority of peers counts as being ahead, since a few peers may claim anything.
    const ahead = ready.filter(({ status }) => (status?.headSlot ?? 0) > ours);
    if (2 * ahead.length <= ready.length) {
      if (clock.slot - ours <= HALTED_SLOTS) return null;
      return `Most peers have no block after slot ${ours}, which is long past. The chain has halted, they are behind too, or this machine's clock is ahead.`;
    }
    const stalled = `Sync has stalled at slot ${ours}`;
    if (!ahead.some((peer) => peer.reachesBackTo(ours + 1))) {
      return `${stalled}: no peer still keeps the blocks after it. Name one that does in --libp2p-addresses, or catch up through --beacon-api.`;
    }
    if (sync.lacksData) {
      return network.dialer.uncoveredColumns().length > 0
        ? `${stalled}: no peer keeps some of the data columns that this node samples. Wait for more peers, or name a supernode in --libp2p-addresses.`
        : `${stalled}: no peer serves the blobs, columns or payloads of the blocks after it.`;
    }
    // Under other rules a block may not even decode, or hash to the root that its proposer signed.
    const hint = chain.config.getForkSeq(ours + 1) >= ForkSeq.gloas ? ` ${LIKELY_CAUSE}` : "";
    return `${stalled}: no peer serves valid blocks after it, or their data.${hint}`;
  }
}
