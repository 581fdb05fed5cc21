import { bytesEqual } from "../../../../core/bytes.ts";
import { bidOf } from "../../../encoding/block.ts";
import type { EnvelopeInput } from "../../../encoding/envelope.ts";
import { leastBusy, type Peer } from "../peers/peer.ts";
import { type Answer, RESPONSE_LIMITS, RequestFault } from "../req-resp/client.ts";
import type { Availability, BlockWithData } from "./availability.ts";
import { type FetchDependencies, fetchSidecars } from "./fetch-sidecars.ts";
import { isFinalForMost } from "./final-payloads.ts";

type Dependencies = FetchDependencies & { availability: Availability };

/** How many peers are asked for a final envelope before we go on without it. */
const PEERS_ASKED = 4;

/**
 * Fetches the envelopes and sidecars of consecutive blocks that `claimer` says it has imported. `fitting` is the prefix
 * of `run` whose envelopes fit the memory limit, and `isComplete` says whether those blocks can be imported. Throws a
 * BlockError if a block's signature turns out to be bad.
 */
export async function fetchRangeData(
  run: readonly BlockWithData[],
  claimer: Peer,
  dependencies: Dependencies,
): Promise<{ fitting: BlockWithData[]; isComplete: boolean }> {
  await fetchEnvelopes(run, claimer, dependencies);
  const isKept = ({ block, lacksEnvelope }: BlockWithData) =>
    !lacksEnvelope || !dependencies.availability.isEnvelopeGone(block.root);
  const firstWithoutRoom = !hasRoom(run) && builtOn(run).find((pending) => pending.lacksEnvelope && isKept(pending));
  const fitting = run.slice(0, firstWithoutRoom ? run.indexOf(firstWithoutRoom) + 1 : undefined);

  const needed = builtOn(fitting).filter(isKept);
  // No block in the run builds on these payloads, so a peer is not penalised for lacking their columns.
  const spare = fitting.filter((pending) => pending.envelope && !needed.includes(pending));
  await Promise.all([
    fetchSidecars(needed, { by: "range", claimers: new Set([claimer]) }, dependencies),
    fetchSidecars(spare, { by: "range", claimers: new Set() }, dependencies),
  ]);
  return { fitting, isComplete: needed.every(({ isComplete }) => isComplete) };
}

/**
 * The blocks whose payloads are part of the chain. From Gloas on, only a child that builds on the payload shows that.
 */
function builtOn(run: readonly BlockWithData[]): BlockWithData[] {
  return run.filter(({ block }, position) => {
    const child = run[position + 1];
    const [bid, next] = [bidOf(block), child && bidOf(child.block)];
    return !bid || Boolean(next && bytesEqual(next.parentBlockHash, bid.blockHash));
  });
}

function hasRoom(run: readonly BlockWithData[]): boolean {
  return run.reduce((bytes, { envelope }) => bytes + (envelope?.input.ssz.length ?? 0), 0) < RESPONSE_LIMITS.bytes;
}

async function fetchEnvelopes(run: readonly BlockWithData[], claimer: Peer, dependencies: Dependencies): Promise<void> {
  const { requests, peers, availability } = dependencies;
  const slots = run.filter(({ lacksEnvelope }) => lacksEnvelope).map(({ block }) => block.slot);
  if (slots.length === 0) return;

  /** Attaches a response's envelopes to their blocks. A failed request says nothing of what the peer has. */
  async function keep(from: Peer, request: Promise<Answer<EnvelopeInput>>) {
    try {
      const { items, isCut } = await request;
      for (const input of items) {
        const pending = run.find(({ block }) => block.root === input.root);
        if (pending) pending.envelope ??= { input, from, via: "request" };
      }
      return isCut ? "cut" : "whole";
    } catch (error) {
      if (!(error instanceof RequestFault)) throw error;
      return error.kind === "unavailable" ? "unavailable" : "failed";
    }
  }

  /** Requests missing envelopes by root. Resolves with the blocks whose envelopes the peer has shown that it lacks. */
  async function askByRoot(from: Peer, wanted: readonly BlockWithData[]): Promise<BlockWithData[]> {
    const lacking = () => wanted.filter(({ lacksEnvelope }) => lacksEnvelope);
    const blocks = lacking().map(({ block }) => block);
    if (blocks.length === 0 || !hasRoom(run)) return [];
    const outcome = await keep(from, requests.envelopesByRoot(from, blocks));
    if (outcome === "failed") return [];
    if (outcome === "cut") return askByRoot(from, wanted);
    // Prysm fails a whole request for one envelope that it has lost, and it loses the oldest first.
    for (const pending of outcome === "unavailable" && blocks.length > 1 ? lacking().reverse() : []) {
      await askByRoot(from, [pending]);
      if (pending.lacksEnvelope) break;
    }
    return hasRoom(run) ? lacking() : [];
  }

  const range = { firstSlot: Math.min(...slots), lastSlot: Math.max(...slots) };
  if ((await keep(claimer, requests.envelopesByRange(claimer, range))) === "failed") return;

  // A server may truncate a range response, so missing envelopes are requested by root before it is penalised.
  // Finalized envelopes go in a request of their own, as the peer may have pruned them and is not penalised for that.
  const needed = builtOn(run);
  const final = needed.filter(({ block }) => claimer.hasFinalized(block.slot));
  const recent = needed.filter((pending) => !final.includes(pending));
  const pruned = await askByRoot(claimer, final);
  const [withheld] = await askByRoot(claimer, recent);
  if (withheld) claimer.penalize("moderate", `it withheld the envelope of slot ${withheld.block.slot}`);

  const mayHave = (peer: Peer) => pruned.every(({ block }) => peer.hasFinalized(block.slot));
  const others = new Set(peers.ready.filter((peer) => peer !== claimer && peer.reachesBackTo(range.firstSlot)));
  for (let asked = 1; asked < PEERS_ASKED; asked++) {
    const peer = leastBusy(others.values().filter(mayHave));
    if (!peer) break;
    others.delete(peer);
    await askByRoot(peer, pruned);
  }
  for (const { block, lacksEnvelope } of hasRoom(run) ? pruned : []) {
    if (lacksEnvelope && isFinalForMost(peers.ready, block.slot)) availability.giveUpEnvelope(block.root);
  }
}
