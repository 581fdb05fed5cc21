import type { Slot } from "../../../../core/chain/units.ts";
import type { Chain } from "../../../chain/chain.ts";
import { checkProposerSignature } from "../../../chain/signatures.ts";
import { leastBusy, type Peer } from "../peers/peer.ts";
import type { PeerSet } from "../peers/peer-set.ts";
import { type Answer, orNull } from "../req-resp/client.ts";
import type { Requests } from "../req-resp/requests.ts";
import type { Availability, BlockWithData } from "./availability.ts";
import { areValid, type Sidecar, type SidecarKind, sidecarKindAt, withCommitmentsOf } from "./sidecar.ts";

export interface FetchDependencies {
  chain: Pick<Chain, "config" | "headState">;
  peers: PeerSet;
  requests: Requests;
}

export interface FetchOptions {
  /** Which request to use. A request by range returns only the sidecars of a peer's canonical blocks. */
  by: "range" | "root";
  /** Peers that say that they have imported the blocks, and so must have their share of the data. They are asked first. */
  claimers: ReadonlySet<Peer>;
}

/** How many peers are asked in turn for one sidecar. */
const ROUNDS = 4;

/**
 * Requests the sidecars that the blocks lack, each from a peer that should hold it. A peer that serves an invalid
 * sidecar is penalised, as is a claimer that omits one. Throws a BlockError if the block's own signature is bad.
 */
export async function fetchSidecars(
  pending: readonly BlockWithData[],
  options: FetchOptions,
  dependencies: FetchDependencies,
): Promise<void> {
  const { chain, peers } = dependencies;
  for (const kind of ["blob", "data_column"] as const) {
    const asked = new Set<Peer>();
    for (let round = 0; round < ROUNDS; round++) {
      const lacking = pending.filter(
        ({ block, missing }) => missing.length > 0 && sidecarKindAt(chain.config, block.slot) === kind,
      );
      const firstSlot = lacking[0]?.block.slot ?? 0;
      const candidates = peers.ready.filter((peer) => !asked.has(peer) && mayHave(peer, firstSlot, options));
      const shares = share(new Set(lacking.flatMap(({ missing }) => missing)), kind, candidates, options.claimers);
      if (shares.size === 0) break;
      for (const peer of shares.keys()) asked.add(peer);
      await Promise.all(
        [...shares].map(([peer, indices]) => fetchShare({ peer, kind, indices, lacking }, options, dependencies)),
      );
    }
  }
}

/**
 * Gets one block's sidecars. Gossip delivers them close to the block, so a new block waits briefly before requesting.
 */
export async function gatherSidecars(
  pending: BlockWithData,
  { claimers, isNew }: { claimers: ReadonlySet<Peer>; isNew: boolean },
  dependencies: FetchDependencies & { availability: Availability },
): Promise<void> {
  const { chain, availability } = dependencies;
  const gossipWaitMs = chain.config.SLOT_DURATION_MS / 8;
  await availability.collect(pending, isNew ? gossipWaitMs : 0);
  await fetchSidecars([pending], { by: "root", claimers }, dependencies);
  await availability.collect(pending, isNew ? 0 : gossipWaitMs);
}

/** Whether a peer may have this slot's sidecars. Its status lags, so its head slot is ignored for requests by root. */
function mayHave(peer: Peer, slot: Slot, { by, claimers }: FetchOptions): boolean {
  return peer.reachesBackTo(slot) && (by === "root" || claimers.has(peer) || (peer.status?.headSlot ?? 0) >= slot);
}

/** Gives each index to a peer, and each peer all that it can serve, so that few requests are needed. */
function share(indices: Set<number>, kind: SidecarKind, candidates: Peer[], claimers: ReadonlySet<Peer>) {
  const shares = new Map<Peer, number[]>();
  const holds = (peer: Peer, index: number) => kind === "blob" || peer.columns.has(index);
  for (const index of indices) {
    const holders = candidates.filter((peer) => holds(peer, index));
    const peer = leastBusy(holders.filter((holder) => claimers.has(holder))) ?? leastBusy(holders);
    if (!peer) continue;
    const taken = [...indices].filter((other) => holds(peer, other));
    for (const other of taken) indices.delete(other);
    shares.set(
      peer,
      taken.sort((a, b) => a - b),
    );
  }
  return shares;
}

interface Share {
  peer: Peer;
  kind: SidecarKind;
  indices: number[];
  /** By slot. */
  lacking: BlockWithData[];
}

async function fetchShare(asked: Share, options: FetchOptions, dependencies: FetchDependencies): Promise<void> {
  const { peer, indices, lacking } = asked;
  const { by, claimers } = options;
  const { chain } = dependencies;
  const received = await download(asked, by, dependencies.requests).catch(orNull);
  if (!received) return;
  const byRoot = new Map(lacking.map((pending) => [pending.block.root, pending]));
  const sidecars = received.items.flatMap((sidecar) => {
    const block = byRoot.get(sidecar.root)?.block;
    return block ? withCommitmentsOf(block, sidecar) : [];
  });
  const odd = lacking.find((pending) =>
    sidecars.some((sidecar) => sidecar.root === pending.block.root && !pending.matches(sidecar)),
  );
  // The block and a sidecar carry different proposer signatures. If the block's is valid, the sidecar's is not.
  if (odd) checkProposerSignature(chain.headState(), odd.block.signed);
  if (odd || !(await areValid(chain.config, sidecars))) return peer.penalize("fatal", "it served an invalid sidecar");
  const missingBefore = countMissing(lacking);
  for (const sidecar of sidecars) byRoot.get(sidecar.root)?.add(sidecar);

  const owedOf = ({ missing }: BlockWithData) => missing.filter((index) => indices.includes(index));
  const [withheld, ...later] = lacking.filter((pending) => owedOf(pending).length > 0);
  if (withheld && received.isCut && countMissing(lacking) < missingBefore) {
    // The block where the response was truncated is requested alone, or its known columns would fill the next response.
    await fetchShare({ ...asked, indices: owedOf(withheld), lacking: [withheld] }, options, dependencies);
    if (later.length > 0) await fetchShare({ ...asked, lacking: later }, options, dependencies);
    return;
  }
  if (withheld && claimers.has(peer)) peer.penalize("moderate", `it withheld a sidecar of slot ${withheld.block.slot}`);
}

function countMissing(pending: readonly BlockWithData[]): number {
  return pending.reduce((count, { missing }) => count + missing.length, 0);
}

async function download(
  { peer, kind, indices, lacking }: Share,
  by: FetchOptions["by"],
  requests: Requests,
): Promise<Answer<Sidecar>> {
  const slots = lacking.map(({ block }) => block.slot);
  if (by === "range")
    return requests.sidecarsByRange(
      peer,
      kind,
      { firstSlot: Math.min(...slots), lastSlot: Math.max(...slots) },
      indices,
    );
  const answers = await Promise.all(
    lacking.map(({ block: { root } }) => requests.sidecarsByRoot(peer, kind, { root, indices })),
  );
  return { items: answers.flatMap(({ items }) => items), isCut: answers.some(({ isCut }) => isCut) };
}
