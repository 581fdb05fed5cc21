import type { Slot } from "../../../../core/chain/units.ts";
import type { Logger } from "../../../../core/log.ts";
import type { Network } from "../../../config/networks.ts";
import type { Address } from "./address.ts";
import { Announcements } from "./announcements.ts";
import { BeaconClient, type BlockRef } from "./client.ts";
import { HistoryQuota } from "./history-quota.ts";
import { LostEnvelopes } from "./lost-envelopes.ts";
import { Trouble } from "./trouble.ts";

/** What we know of one of the user's beacon nodes. */
export class Upstream {
  readonly client: BeaconClient;
  readonly announcements = new Announcements();
  /** Blocks whose envelopes it may have by now. */
  readonly payloads = new Announcements();
  /** Kept apart from `blocks`, so that a node which tells its head and serves no block does not seem to recover. */
  readonly contact: Trouble;
  readonly blocks: Trouble;
  /** With envelopes that no block needs. It is only logged, and gives the node no rest. */
  readonly envelopes: Trouble;
  readonly lostEnvelopes = new LostEnvelopes();
  readonly quota = new HistoryQuota();
  /** As it last described our chain. An outage does not clear this, so a failover does not change the fork schedule. */
  network: Network | null = null;
  /** When it is next asked which chain it is on. */
  identifyAt = 0;
  head: BlockRef | null = null;
  syncing = false;
  /** Its own execution client. It is asked only while its head is old. */
  isEngineOffline = false;
  /** Of its finalized block, when it was last asked. */
  #finalizedSlot: Slot = 0;
  /** Catch-up has asked it for every slot through this one. */
  scannedSlot: Slot = 0;
  /** How often, since we last imported a block of its, it has served something that fails our own verification. */
  unverified = 0;

  constructor({ name, address }: { name: string; address: Address }, dependencies: { log: Logger }) {
    this.client = new BeaconClient({ name, address, onResponse: (response) => this.quota.observe(response) });
    this.contact = new Trouble({ name, recovery: "is in use again" }, dependencies);
    this.blocks = new Trouble({ name, recovery: "serves good blocks again" }, dependencies);
    this.envelopes = new Trouble({ name, recovery: "serves good envelopes again" }, dependencies);
  }

  get name(): string {
    return this.client.name;
  }

  /** It answers, and is on our chain. */
  get isUsable(): boolean {
    return this.network !== null && !this.contact.isActive;
  }

  /** By its own word. Our own finality is no help while we are catching up. */
  async hasFinalized(slot: Slot, signal: AbortSignal): Promise<boolean> {
    if (slot > this.#finalizedSlot) this.#finalizedSlot = (await this.client.header("finalized", signal))?.slot ?? 0;
    return slot <= this.#finalizedSlot;
  }
}
