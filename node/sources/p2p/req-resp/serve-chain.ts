import { ForkSeq } from "@lodestar/params";
import { ssz } from "@lodestar/types";
import { type Hex, toHex } from "../../../../core/bytes.ts";
import type { Slot, SlotRange } from "../../../../core/chain/units.ts";
import { parentRootOfBlockSsz, slotOfBlockSsz } from "../../../encoding/block.ts";
import { type SidecarKind, sidecarKindAt } from "../availability/sidecar.ts";
import { digestAt } from "../digests.ts";
import type { ServedChain } from "../served-chain.ts";
import { type Chunk, listTypes } from "./protocols.ts";
import { type Handler, Refusal, type ServerDependencies, serve } from "./server.ts";

type Range = { startSlot: Slot; count: number; step?: number; columns?: number[] };

export type ChainToServe = Pick<
  ServedChain,
  | "config"
  | "firstBlockSlot"
  | "firstSidecarSlot"
  | "canonical"
  | "block"
  | "sidecars"
  | "canonicalPayloads"
  | "envelope"
>;

/** Answers the requests for blocks, envelopes and sidecars. */
export async function serveChain(chain: ChainToServe, dependencies: ServerDependencies): Promise<void> {
  const { config } = chain;
  const lists = listTypes(config);

  /** A range that begins before our oldest block is refused, as the peer would take its first slots for missed. */
  function toSlots({ startSlot, count, step = 1 }: Range, firstHeld: Slot): SlotRange {
    if (count === 0 || step === 0) throw new Refusal("invalidRequest", "the range is empty");
    if (startSlot < firstHeld) throw new Refusal("unavailable", `nothing is held before slot ${firstHeld}`);
    const isDeneb = config.getForkSeq(startSlot) >= ForkSeq.deneb;
    const limit = step > 1 ? 1 : isDeneb ? config.MAX_REQUEST_BLOCKS_DENEB : config.MAX_REQUEST_BLOCKS;
    return { firstSlot: startSlot, lastSlot: startSlot + Math.min(count, limit) - 1 };
  }

  function* blocks(roots: Hex[], version: number): Iterable<Chunk> {
    for (const root of roots) {
      const block = chain.block(root);
      if (!block) continue;
      const slot = slotOfBlockSsz(block);
      if (version === 1 && config.getForkSeq(slot) > ForkSeq.phase0) {
        throw new Refusal("invalidRequest", "version 1 cannot carry a block from after phase0");
      }
      yield { context: digestAt(config, slot), ssz: block };
    }
  }

  function* ancestry(head: Hex, count: number): Iterable<Chunk> {
    for (let [root, left] = [head, Math.min(count, config.MAX_REQUEST_BLOCKS_DENEB)]; left > 0; left--) {
      const block = chain.block(root);
      if (!block) return;
      yield { context: digestAt(config, slotOfBlockSsz(block)), ssz: block };
      root = parentRootOfBlockSsz(block);
    }
  }

  /**
   * A range with a missing envelope is refused, or that payload would look withheld. Sync can skip pruned envelopes.
   */
  function* envelopes(roots: Hex[], by: "range" | "root"): Iterable<Chunk> {
    for (const root of roots) {
      const envelope = chain.envelope(root);
      if (envelope) yield { context: digestAt(config, envelope.slot), ssz: envelope.ssz };
      else if (by === "range") throw new Refusal("unavailable", `the envelope of block ${root} is not held`);
    }
  }

  function* sidecars(kind: SidecarKind, ids: { root: Hex; indices?: number[] | undefined }[]): Iterable<Chunk> {
    for (const { root, indices } of ids) {
      for (const { slot, ssz } of chain.sidecars(root, indices)) {
        if (sidecarKindAt(config, slot) === kind) yield { context: digestAt(config, slot), ssz };
      }
    }
  }

  function sidecarsInRange(kind: SidecarKind): Handler<Range>["respond"] {
    return (range) => {
      const roots = chain.canonical(toSlots(range, chain.firstSidecarSlot()));
      return sidecars(
        kind,
        roots.map((root) => ({ root, indices: range.columns })),
      );
    };
  }

  await Promise.all([
    serve(
      "beacon_blocks_by_range",
      {
        type: () => ssz.phase0.BeaconBlocksByRangeRequest,
        respond: (range, _, version) => blocks(chain.canonical(toSlots(range, chain.firstBlockSlot())), version),
      },
      dependencies,
    ),
    serve(
      "beacon_blocks_by_root",
      {
        type: () => lists.blockRoots,
        respond: (roots, _, version) => blocks(roots.map(toHex), version),
      },
      dependencies,
    ),
    serve(
      "beacon_blocks_by_head",
      {
        type: () => ssz.fulu.BeaconBlocksByHeadRequest,
        respond: ({ beaconRoot, count }) => ancestry(toHex(beaconRoot), count),
      },
      dependencies,
    ),
    serve(
      "execution_payload_envelopes_by_range",
      {
        type: () => ssz.gloas.ExecutionPayloadEnvelopesByRangeRequest,
        respond: (range) => envelopes(chain.canonicalPayloads(toSlots(range, chain.firstBlockSlot())), "range"),
      },
      dependencies,
    ),
    serve(
      "execution_payload_envelopes_by_root",
      { type: () => lists.envelopeRoots, respond: (roots) => envelopes(roots.map(toHex), "root") },
      dependencies,
    ),
    serve(
      "blob_sidecars_by_range",
      {
        type: () => ssz.deneb.BlobSidecarsByRangeRequest,
        respond: sidecarsInRange("blob"),
      },
      dependencies,
    ),
    serve(
      "blob_sidecars_by_root",
      {
        type: () => lists.blobIds,
        respond: (ids) =>
          sidecars(
            "blob",
            ids.map(({ blockRoot, index }) => ({ root: toHex(blockRoot), indices: [index] })),
          ),
      },
      dependencies,
    ),
    serve(
      "data_column_sidecars_by_range",
      {
        type: () => ssz.fulu.DataColumnSidecarsByRangeRequest,
        respond: sidecarsInRange("data_column"),
      },
      dependencies,
    ),
    serve(
      "data_column_sidecars_by_root",
      {
        type: () => lists.columnIds,
        respond: (ids) =>
          sidecars(
            "data_column",
            ids.map(({ blockRoot, columns }) => ({ root: toHex(blockRoot), indices: columns })),
          ),
      },
      dependencies,
    ),
  ]);
}
