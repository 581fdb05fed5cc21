import { bytesEqual } from "../../../core/bytes.ts";
import { bidOf } from "../../encoding/block.ts";
import type { Peer } from "../peers/peer.ts";
import { orNull } from "../req-resp/client.ts";
import type { BlockWithData } from "./availability.ts";
import { type FetchDependencies, fetchSidecars } from "./fetch-sidecars.ts";

/**
 * Gets the envelopes and sidecars of a run of blocks that `claimer` says it has imported. Resolves with whether all
 * is there that the run cannot do without. Throws a BlockError if a block's signature turns out to be bad.
 */
export async function fetchRangeData(
  run: readonly BlockWithData[],
  claimer: Peer,
  dependencies: FetchDependencies,
): Promise<boolean> {
  const needed = run.filter((pending, position) => isPayloadNeeded(pending, run[position + 1]));
  await fetchEnvelopes(run, needed, claimer, dependencies);
  // Nothing here builds on these, so nobody has to have their columns.
  const spare = run.filter((pending) => pending.envelope && !needed.includes(pending));
  await Promise.all([
    fetchSidecars(needed, { by: "range", claimers: new Set([claimer]) }, dependencies),
    fetchSidecars(spare, { by: "range", claimers: new Set() }, dependencies),
  ]);
  return needed.every(({ isComplete }) => isComplete);
}

/** From Gloas on it takes a child to show that a payload counts. */
function isPayloadNeeded({ block }: BlockWithData, child: BlockWithData | undefined): boolean {
  const [bid, next] = [bidOf(block), child && bidOf(child.block)];
  return !bid || Boolean(next && bytesEqual(next.parentBlockHash, bid.blockHash));
}

async function fetchEnvelopes(
  run: readonly BlockWithData[],
  needed: readonly BlockWithData[],
  from: Peer,
  { requests }: FetchDependencies,
): Promise<void> {
  const slots = run.filter(({ lacksEnvelope }) => lacksEnvelope).map(({ block }) => block.slot);
  if (slots.length === 0) return;
  const range = { firstSlot: Math.min(...slots), lastSlot: Math.max(...slots) };
  const lacking = () => needed.filter(({ lacksEnvelope }) => lacksEnvelope).map(({ block }) => block);
  const byRoot = () =>
    requests.envelopesByRoot(
      from,
      lacking().map(({ root }) => root),
    );

  // A server may cut a response short, so what it leaves out is asked for by name before that is held against it.
  for (const ask of [() => requests.envelopesByRange(from, range), byRoot]) {
    const envelopes = await ask().catch(orNull);
    if (!envelopes) return;
    for (const input of envelopes) {
      const pending = run.find(({ block }) => block.root === input.root);
      if (pending) pending.envelope ??= { input, from, via: "request" };
    }
    if (lacking().length === 0) return;
  }
  from.penalize("moderate", `it withheld the envelope of slot ${lacking()[0]?.slot}`);
}
