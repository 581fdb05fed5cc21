import { setTimeout as sleep } from "node:timers/promises";
import type { ChainSpec } from "../../../../core/chain/chain-spec.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import type { Logger } from "../../../../core/log.ts";
import { describeScheduleChange } from "../../../config/fork-schedule.ts";
import { describeMismatch } from "../../../config/network-mismatch.ts";
import type { Network } from "../../../config/networks.ts";
import type { BlockEvent, BlockRef } from "./client.ts";
import { EventStream } from "./event-stream.ts";
import { asServerFault, ServerFault } from "./fault.ts";
import type { Upstream } from "./upstream.ts";

export interface WatcherOptions {
  /** The chain that we follow. */
  network: Network;
  spec: ChainSpec;
}

export interface WatcherDependencies {
  upstream: Upstream;
  log: Logger;
  /** The slot of our latest block. */
  reachedSlot(): Slot;
  /** Called when there may be something new to import. */
  onNews(): void;
}

type Standing = "current" | "syncing" | "behind";

const POLLS_PER_SLOT = 3;

/** Polls one beacon node and reads its events. Each node has its own watcher, so a node that hangs delays no other. */
export class Watcher {
  readonly #options: WatcherOptions;
  readonly #dependencies: WatcherDependencies;
  readonly #stream: EventStream;
  #standing: Standing = "current";
  #scheduleChange: string | null = null;

  constructor(options: WatcherOptions, dependencies: WatcherDependencies) {
    this.#options = options;
    this.#dependencies = dependencies;
    this.#stream = new EventStream(
      { retryMs: options.spec.constants.SLOT_DURATION_MS },
      { ...dependencies, onEvent: (event) => this.#onEvent(event) },
    );
  }

  /** The polling and event stream tasks, which run until `signal` aborts. */
  tasks(signal: AbortSignal): Promise<void>[] {
    return [this.#keepPolling(signal), this.#stream.run(signal)];
  }

  async #keepPolling(signal: AbortSignal): Promise<void> {
    const { upstream, onNews } = this.#dependencies;
    const intervalMs = this.#options.spec.constants.SLOT_DURATION_MS / POLLS_PER_SLOT;
    for (;;) {
      try {
        await this.#poll(signal);
        upstream.contact.clear();
        onNews();
      } catch (error) {
        upstream.contact.note(asServerFault(error));
        // Whatever comes back at this address may be another node, or this one upgraded.
        upstream.identifyAt = 0;
      }
      await sleep(upstream.contact.isActive ? upstream.contact.backoffMs : intervalMs, undefined, { signal });
    }
  }

  async #poll(signal: AbortSignal): Promise<void> {
    const { upstream } = this.#dependencies;
    const { spec } = this.#options;
    if (Date.now() >= upstream.identifyAt) await this.#identify(signal);

    const before = upstream.head;
    const head = await upstream.client.head(signal);
    // A node with a recent head is not syncing, so nearly every poll can skip the request for its sync status.
    const isOld = spec.timeOf(head.slot + spec.slotsPerEpoch) * 1000 < Date.now();
    const status = isOld ? await upstream.client.syncStatus(signal) : null;
    upstream.syncing = isOld && (status?.isSyncing ?? upstream.syncing);
    upstream.isEngineOffline = status?.isEngineOffline ?? false;
    // If a head event arrived during the request, it is newer than this response and is kept.
    if (upstream.head === before && head.root !== before?.root) {
      if (before) this.#stream.noteUnannouncedHead();
      this.#onEvent({ ...head, topic: "head" });
    }
    // The head's envelope is queued at every poll, as its `execution_payload` event may have been lost.
    upstream.payloads.add(head);
    this.#reportStanding(head);
  }

  async #identify(signal: AbortSignal): Promise<void> {
    const { upstream, reachedSlot, log } = this.#dependencies;
    const { network, spec } = this.#options;
    const found = await upstream.client.network(signal);
    const mismatch = describeMismatch(found, { ...network, reachedEpoch: spec.epochOf(reachedSlot()) });
    if (mismatch) {
      [upstream.network, upstream.head] = [null, null];
      upstream.announcements.clear();
      throw new ServerFault("foreign", `is on another chain: ${mismatch}`);
    }
    upstream.network = found;
    upstream.identifyAt = Date.now() + spec.slotsPerEpoch * spec.constants.SLOT_DURATION_MS;

    const change = describeScheduleChange(found.config, network.config);
    if (change && change !== this.#scheduleChange) log.warn(`${upstream.name} has ${change}`);
    this.#scheduleChange = change;
  }

  #onEvent({ topic, root, slot }: BlockEvent): void {
    const { upstream, onNews } = this.#dependencies;
    if (topic === "head") upstream.head = { root, slot };
    (topic === "execution_payload" ? upstream.payloads : upstream.announcements).add({ root, slot });
    onNews();
  }

  #reportStanding(head: BlockRef): void {
    const { upstream, reachedSlot, log } = this.#dependencies;
    const lag = reachedSlot() - head.slot;
    // Hysteresis: a node is behind from a lag of two epochs until the lag is one, so the log does not flap.
    const allowedLag = this.#options.spec.slotsPerEpoch * (this.#standing === "behind" ? 1 : 2);
    const standing = upstream.syncing ? "syncing" : lag > allowedLag ? "behind" : "current";
    if (standing === this.#standing) return;
    this.#standing = standing;
    if (standing === "current") log.info(`${upstream.name} has caught up`);
    else log.warn(`${upstream.name} is ${standing}, at slot ${head.slot}`);
  }
}
