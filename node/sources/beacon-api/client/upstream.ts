import type { Slot } from "../../../../core/chain/units.ts";
import type { Logger } from "../../../../core/log.ts";
import type { Network } from "../../../config/networks.ts";
import type { Address } from "./address.ts";
import { Announcements } from "./announcements.ts";
import { BeaconClient, type BlockRef } from "./client.ts";
import { FaultTracker } from "./fault-tracker.ts";
import { HistoryQuota } from "./history-quota.ts";
import { LostEnvelopes } from "./lost-envelopes.ts";

/** What we know of one of the user's beacon nodes. */
export class Upstream {
  readonly client: BeaconClient;
  readonly announcements = new Announcements();
  /** Blocks whose payload envelopes the node may have by now. */
  readonly payloads = new Announcements();
  /**
   * Faults in polling. Apart from `blocks`, or a node that reports its head but serves no block would seem to recover.
   */
  readonly contact: FaultTracker;
  readonly blocks: FaultTracker;
  /** Faults in serving envelopes that no block builds on yet. They are only logged, and cause no backoff. */
  readonly envelopes: FaultTracker;
  readonly lostEnvelopes = new LostEnvelopes();
  readonly quota = new HistoryQuota();
  /** The network as the node last reported it. An outage does not clear this, so failover keeps the fork schedule. */
  network: Network | null = null;
  /** When to fetch the node's genesis and config again, to check its network and fork schedule. */
  identifyAt = 0;
  head: BlockRef | null = null;
  syncing = false;
  /** Whether the node reports `el_offline`. This is polled only while its head is old. */
  isEngineOffline = false;
  /** The slot of the node's finalized block, when last fetched. */
  #finalizedSlot: Slot = 0;
  /** Catch-up has requested every slot up to and including this slot from the node. */
  scannedSlot: Slot = 0;
  /** How many of the node's replies have failed our verification since we last imported a block from it. */
  unverified = 0;

  constructor({ name, address }: { name: string; address: Address }, dependencies: { log: Logger }) {
    this.client = new BeaconClient({ name, address, onResponse: (response) => this.quota.observe(response) });
    this.contact = new FaultTracker({ name, recovery: "is in use again" }, dependencies);
    this.blocks = new FaultTracker({ name, recovery: "serves good blocks again" }, dependencies);
    this.envelopes = new FaultTracker({ name, recovery: "serves good envelopes again" }, dependencies);
  }

  get name(): string {
    return this.client.name;
  }

  /** The node responds, and is on our network. */
  get isUsable(): boolean {
    return this.network !== null && !this.contact.isActive;
  }

  /** Whether the node itself reports this slot as finalized. Our own finality lags while we are catching up. */
  async hasFinalized(slot: Slot, signal: AbortSignal): Promise<boolean> {
    if (slot > this.#finalizedSlot) this.#finalizedSlot = (await this.client.header("finalized", signal))?.slot ?? 0;
    return slot <= this.#finalizedSlot;
  }
}
