import { setTimeout as sleep } from "node:timers/promises";
import type { PrivateKey } from "@libp2p/interface";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { required } from "../../../core/errors.ts";
import { setNotice } from "../../../core/notices.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import type { IndexAccess } from "../../feed/index-access.ts";
import type { ForkWarning } from "../fork-warning.ts";
import type { WssCheck } from "../starting-state-wss.ts";
import { WallClock } from "../wall-clock.ts";
import { Availability, firstSlotWithData } from "./availability/availability.ts";
import { NextFork } from "./discovery/next-fork.ts";
import { GossipRouter } from "./gossip/router.ts";
import { createValidators } from "./gossip/validators.ts";
import { LocalNode } from "./local-node.ts";
import { PeerNetwork } from "./network.ts";
import type { PeerFile } from "./peers/peer-file.ts";
import { Publisher } from "./publisher.ts";
import { describeNetwork } from "./report.ts";
import { ServedChain } from "./served-chain.ts";
import type { P2pSettings } from "./settings.ts";
import { PeerArchive } from "./sync/archive.ts";
import { BlockProcessor } from "./sync/block-processor.ts";
import { ForwardSync } from "./sync/forward-sync.ts";
import { Lookups } from "./sync/lookups.ts";
import { PayloadLookups } from "./sync/payload-lookups.ts";
import { StallNotice } from "./sync/stall-notice.ts";
import { isConfined } from "./transport/addresses.ts";

export interface ParticipantDependencies {
  node: BeaconNode;
  index: IndexAccess;
  privateKey: PrivateKey;
  peerFile: PeerFile;
  wss: WssCheck | null;
  fork: ForkWarning | null;
  /** Called whenever we have all that our peers can give. */
  onSynced(archive: PeerArchive): void;
}

const TEND_MS = 250;
const PUBLISH_MS = 1000;
const REMEMBER_MS = 60_000;
const FAR_BEHIND_SLOTS = 4 * SLOTS_PER_EPOCH;

/** Puts the parts together, and takes part in the network. Never resolves: it is stopped, or it fails. */
export async function participate(
  settings: P2pSettings,
  dependencies: ParticipantDependencies,
  stop: AbortSignal,
): Promise<void> {
  const { node, index, privateKey, peerFile, wss, fork } = dependencies;
  const { chain, log } = node;
  const { config } = chain;
  const ended = new AbortController();
  const signal = AbortSignal.any([stop, ended.signal]);
  const failure = Promise.withResolvers<never>();

  const clock = new WallClock(chain);
  const store = required(node.serving, "the serving store");
  const local = new LocalNode({ privateKey, supernode: settings.supernode }, { config, clock });
  store.noteCustody(local.custodyColumns, chain.head().slot);
  const served = new ServedChain({ node, store, clock });
  const publisher = new Publisher({ index, log });
  const availability = new Availability({ config, clock, local });
  const network = await PeerNetwork.create(settings, {
    config,
    clock,
    local,
    served,
    log,
    onStatus: () => sync.wake(),
  });
  const { host, topics, peers, requests } = network;

  const parts = { node, chain, clock, store, served, publisher, availability, peers, requests, log, signal };
  const importer = new BlockProcessor({ lastSlot: fork?.lastSlot ?? Number.POSITIVE_INFINITY }, parts);
  const payloads = new PayloadLookups({ ...parts, importer, onFatal: failure.reject });
  const lookups = new Lookups({ ...parts, importer, payloads, onFatal: failure.reject });
  const { validators, votes } = createValidators({ node, chain, clock, importer, lookups, payloads, availability });
  const gossip = new GossipRouter({ config, clock, local, host, peers, topics, validators, log });
  const archive = new PeerArchive(parts);
  /**
   * Gossip is joined only while this is true. Far behind the head we could validate nothing, and would harm the mesh.
   */
  let isInStep = false;
  const onSynced = () => {
    if (!isInStep) gossip.updateSubscriptions();
    isInStep = true;
    dependencies.onSynced(archive);
  };
  const sync: ForwardSync = new ForwardSync({ ...parts, importer, lookups, wss, fork, onSynced });
  const nextFork = new NextFork(peerFile.nextFork, { config, clock, log, lastSlot: importer.lastSlot });
  const stallNotice = new StallNotice({ chain, clock, network, sync, importer, nextFork, log });

  function tend(): void {
    network.tend(chain.head().slot);
    // Backfill needs no execution engine, so it may start while forward sync is paused for the engine.
    if (importer.isPaused && peers.ready.length > 0) dependencies.onSynced(archive);
  }

  function eachSlot(): void {
    const slot = Math.min(clock.slot, importer.lastSlot);
    // `on_tick` treats empty slots as missed, which is right only if the head is near the wall clock.
    if (isInStep && clock.slot - chain.head().slot <= SLOTS_PER_EPOCH) chain.tick(slot);
    votes.onSlot(clock.slot);
    // An old head alone may only mean that the chain has halted.
    if (sync.state !== "synced" && clock.slot - chain.head().slot > FAR_BEHIND_SLOTS) isInStep = false;
    if (isInStep) gossip.updateSubscriptions();
    else gossip.leaveAll();
    // Asks for the head's envelope in case gossip missed it. Statuses omit envelopes, and no child has shown it yet.
    if (isInStep && chain.head().slot < clock.slot) void payloads.inquire(chain.head().root, peers.ready);
    store.pruneSidecars(firstSlotWithData(config, clock.slot));
  }

  function giveNotices(): void {
    nextFork.update(network.dialledPeers, chain.head().finalizedEpoch);
    stallNotice.check();
  }

  function remember(): void {
    const records = network.dialledPeers.map(({ record }) => record);
    peerFile.save(records, nextFork.fork, (id) => network.reputation.isGood(id));
  }

  await network.start(peerFile.records);
  log.info(`listening for peers on ${host.getMultiaddrs().join(", ")}`);
  if (network.discovery) log.info(`this node's record is ${network.discovery.record}`);
  if (isConfined(settings.listen.addresses))
    log.info("--listen-address is loopback, so only peers on this machine are dialled");
  const tasks = [
    sync.run(),
    ...(network.discovery ? [network.discovery.run(signal)] : []),
    repeat(tend, () => TEND_MS, signal),
    repeat(eachSlot, () => Math.min(config.SLOT_DURATION_MS, clock.startOf(clock.slot + 1) - Date.now() + 1), signal),
    repeat(
      () => publisher.publish(describeNetwork(settings, { network, local, served, syncState: sync.state })),
      () => PUBLISH_MS,
      signal,
    ),
    repeat(giveNotices, () => PUBLISH_MS, signal),
    repeat(remember, () => REMEMBER_MS, signal),
  ];
  try {
    await Promise.race([...tasks, failure.promise]);
  } finally {
    ended.abort();
    remember();
    setNotice("peers", null);
    setNotice("next_fork", null);
    // Disconnecting comes first, as it ends the requests that the tasks are waiting for.
    await network.leave();
    await Promise.allSettled([...tasks, importer.settled()]);
    await publisher.publish(null);
  }
}

async function repeat(step: () => Promise<void> | void, pauseMs: () => number, signal: AbortSignal): Promise<void> {
  for (;;) {
    await step();
    await sleep(pauseMs(), undefined, { signal });
  }
}
