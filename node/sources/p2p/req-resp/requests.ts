import type { BeaconConfig } from "@lodestar/config";
import { type fulu, ssz } from "@lodestar/types";
import { bytesEqual, fromHex, type Hex } from "../../../../core/bytes.ts";
import type { Slot, SlotRange } from "../../../../core/chain/units.ts";
import { computeEpochAtSlot } from "../../../consensus/slots.ts";
import type { BlockInput } from "../../../encoding/block.ts";
import type { EnvelopeInput } from "../../../encoding/envelope.ts";
import { decodeSidecar, type Sidecar, type SidecarKind, sidecarBounds } from "../availability/sidecar.ts";
import { digestAt } from "../digests.ts";
import { decodePeerBlock, decodePeerEnvelope } from "../peer-block.ts";
import type { Peer, PeerMetadata, PeerStatus } from "../peers/peer.ts";
import { type Answer, type Request, request, requestOne } from "./client.ts";
import { type Chunk, listTypes, metadataType, statusType } from "./protocols.ts";

/** The sidecars of one block that are asked for. */
export interface SidecarIds {
  root: Hex;
  indices: number[];
}

/** What we ask of peers. A response that does not answer its request is a RequestFault, like any other failure. */
export class Requests {
  readonly #config: BeaconConfig;
  readonly #lists: ReturnType<typeof listTypes>;

  constructor(config: BeaconConfig) {
    this.#config = config;
    this.#lists = listTypes(config);
  }

  status(peer: Peer, ours: () => fulu.Status): Promise<PeerStatus> {
    return requestOne(peer, {
      method: "status",
      encode: (version) => statusType(version).serialize(ours()),
      bounds: statusType,
      decode: (chunk, version) => statusType(version).deserialize(chunk.ssz),
    });
  }

  metadata(peer: Peer): Promise<PeerMetadata> {
    return requestOne(peer, {
      method: "metadata",
      bounds: metadataType,
      decode: (chunk, version) => metadataType(version).deserialize(chunk.ssz),
    });
  }

  /** Ping and goodbye both send a uint64 and get one back. */
  number(peer: Peer, method: "ping" | "goodbye", value: bigint): Promise<bigint> {
    const type = ssz.UintBn64;
    return requestOne(peer, {
      method,
      encode: () => type.serialize(value),
      bounds: () => type,
      decode: (chunk) => type.deserialize(chunk.ssz),
    });
  }

  /** Each block is the child of the one before it. */
  blocksByRange(
    peer: Peer,
    { firstSlot, lastSlot }: SlotRange,
    { mayBePruned = false } = {},
  ): Promise<Answer<BlockInput>> {
    const count = lastSlot - firstSlot + 1;
    let previous: BlockInput | undefined;
    return request(peer, {
      method: "beacon_blocks_by_range",
      encode: () => ssz.phase0.BeaconBlocksByRangeRequest.serialize({ startSlot: firstSlot, count, step: 1 }),
      maxChunks: count,
      mayBePruned,
      ...this.#readingBlocks((block) => {
        const follows = !previous || (block.parentRoot === previous.root && block.slot > previous.slot);
        previous = block;
        return follows && block.slot >= firstSlot && block.slot <= lastSlot;
      }),
    });
  }

  async blockByRoot(peer: Peer, root: Hex, { mayBePruned = false } = {}): Promise<BlockInput | null> {
    const { items } = await request(peer, {
      method: "beacon_blocks_by_root",
      encode: () => this.#lists.blockRoots.serialize([fromHex(root)]),
      maxChunks: 1,
      mayBePruned,
      ...this.#readingBlocks((block) => block.root === root),
    });
    return items[0] ?? null;
  }

  envelopesByRange(peer: Peer, { firstSlot, lastSlot }: SlotRange): Promise<Answer<EnvelopeInput>> {
    const count = lastSlot - firstSlot + 1;
    let previousSlot = firstSlot - 1;
    return request(peer, {
      method: "execution_payload_envelopes_by_range",
      encode: () => ssz.gloas.ExecutionPayloadEnvelopesByRangeRequest.serialize({ startSlot: firstSlot, count }),
      maxChunks: count,
      mayBePruned: peer.hasFinalized(firstSlot),
      ...this.#readingEnvelopes(({ slot }) => {
        const follows = slot > previousSlot;
        previousSlot = slot;
        return follows && slot <= lastSlot;
      }),
    });
  }

  /** The response may have each block's envelope at most once. */
  envelopesByRoot(peer: Peer, blocks: readonly Pick<BlockInput, "root" | "slot">[]): Promise<Answer<EnvelopeInput>> {
    const due = new Set(blocks.map(({ root }) => root));
    return request(peer, {
      method: "execution_payload_envelopes_by_root",
      encode: () => this.#lists.envelopeRoots.serialize(blocks.map(({ root }) => fromHex(root))),
      maxChunks: blocks.length,
      mayBePruned: blocks.some(({ slot }) => peer.hasFinalized(slot)),
      ...this.#readingEnvelopes(({ root }) => due.delete(root)),
    });
  }

  /** Blobs cannot be asked for by index, so all of them come. */
  sidecarsByRange(peer: Peer, kind: SidecarKind, { firstSlot, lastSlot }: SlotRange, columns: number[]) {
    const range = { startSlot: firstSlot, count: lastSlot - firstSlot + 1 };
    const isBlob = kind === "blob";
    return request(peer, {
      method: `${kind}_sidecars_by_range`,
      encode: () =>
        isBlob
          ? ssz.deneb.BlobSidecarsByRangeRequest.serialize(range)
          : ssz.fulu.DataColumnSidecarsByRangeRequest.serialize({ ...range, columns }),
      maxChunks:
        range.count * (isBlob ? this.#config.getMaxBlobsPerBlock(computeEpochAtSlot(lastSlot)) : columns.length),
      ...this.#readingSidecars(
        kind,
        ({ slot, index }) => slot >= firstSlot && slot <= lastSlot && (isBlob || columns.includes(index)),
      ),
    });
  }

  sidecarsByRoot(peer: Peer, kind: SidecarKind, { root, indices }: SidecarIds): Promise<Answer<Sidecar>> {
    const blockRoot = fromHex(root);
    return request(peer, {
      method: `${kind}_sidecars_by_root`,
      encode: () =>
        kind === "blob"
          ? this.#lists.blobIds.serialize(indices.map((index) => ({ blockRoot, index })))
          : this.#lists.columnIds.serialize([{ blockRoot, columns: indices }]),
      maxChunks: indices.length,
      ...this.#readingSidecars(kind, (sidecar) => sidecar.root === root && indices.includes(sidecar.index)),
    });
  }

  #readingBlocks(isAsked: (block: BlockInput) => boolean): Reading<BlockInput> {
    return {
      bounds: () => ({ minSize: ssz.phase0.SignedBeaconBlock.minSize, maxSize: this.#config.MAX_PAYLOAD_SIZE }),
      decode: (chunk) => this.#checked(chunk, decodePeerBlock(this.#config, chunk.ssz), isAsked),
    };
  }

  #readingEnvelopes(isAsked: (envelope: EnvelopeInput) => boolean): Reading<EnvelopeInput> {
    const { minSize } = ssz.gloas.SignedExecutionPayloadEnvelope;
    return {
      bounds: () => ({ minSize, maxSize: this.#config.MAX_PAYLOAD_SIZE }),
      decode: (chunk) => this.#checked(chunk, decodePeerEnvelope(this.#config, chunk.ssz), isAsked),
    };
  }

  #readingSidecars(kind: SidecarKind, isAsked: (sidecar: Sidecar) => boolean): Reading<Sidecar> {
    const bounds = sidecarBounds(this.#config, kind);
    return { bounds: () => bounds, decode: (chunk) => this.#checked(chunk, decodeSidecar(kind, chunk.ssz), isAsked) };
  }

  #checked<T extends { slot: Slot }>({ context }: Chunk, item: T, isAsked: (item: T) => boolean): T {
    if (!isAsked(item)) throw new Error(`its chunk for slot ${item.slot} was not asked for, or is out of order`);
    if (context && !bytesEqual(context, digestAt(this.#config, item.slot))) {
      throw new Error(`its chunk for slot ${item.slot} names the wrong fork`);
    }
    return item;
  }
}

type Reading<T> = Pick<Request<T>, "bounds" | "decode">;
