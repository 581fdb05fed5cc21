import type { Slot } from "../../core/chain/units.ts";
import type { Logger } from "../../core/log.ts";
import type { Network } from "../config/networks.ts";
import { Announcements } from "./announcements.ts";
import type { BeaconClient, BlockRef } from "./client.ts";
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
  /** As it last described our chain. An outage does not clear this, so a failover does not change the fork schedule. */
  network: Network | null = null;
  /** When it is next asked which chain it is on. */
  identifyAt = 0;
  head: BlockRef | null = null;
  syncing = false;
  /** Catch-up has asked it for every slot through this one. */
  scannedSlot: Slot = 0;
  /** How often, since we last imported a block of its, it has served something that fails our own verification. */
  unverified = 0;

  constructor({ client }: { client: BeaconClient }, dependencies: { log: Logger }) {
    this.client = client;
    this.contact = new Trouble({ name: client.name, recovery: "is in use again" }, dependencies);
    this.blocks = new Trouble({ name: client.name, recovery: "serves good blocks again" }, dependencies);
    this.envelopes = new Trouble({ name: client.name, recovery: "serves good envelopes again" }, dependencies);
  }

  get name(): string {
    return this.client.name;
  }

  /** It answers, and is on our chain. */
  get isUsable(): boolean {
    return this.network !== null && !this.contact.isActive;
  }
}
