import {
  BranchNode,
  hashInto,
  LeafNode,
  type Node,
  subtreeFillToContents,
  uint8ArrayToHashObject,
} from "@chainsafe/persistent-merkle-tree";
import { BranchNodeStruct, progressiveSubtreeFillToContents } from "@chainsafe/ssz";
import { type phase0, ssz } from "@lodestar/types";

/** Where each field of a serialized validator starts. */
const AT = {
  pubkey: 0,
  withdrawalCredentials: 48,
  effectiveBalance: 80,
  slashed: 88,
  activationEligibilityEpoch: 89,
  activationEpoch: 97,
  exitEpoch: 105,
  withdrawableEpoch: 113,
  end: 121,
};
const FIELD_BOUNDS = Object.values(AT);
const FIELDS = FIELD_BOUNDS.length - 1;
const VALIDATORS_PER_BATCH = 1024;

/** Reads its fields from the registry's bytes. Lodestar never writes to a record: it puts a changed copy in the tree. */
class PackedValidator implements phase0.Validator {
  /** Decoded once, because it is read for every attester of every block. */
  readonly slashed: boolean;
  readonly #registry: DataView;
  readonly #start: number;

  constructor(registry: DataView, start: number) {
    this.#registry = registry;
    this.#start = start;
    this.slashed = registry.getUint8(start + AT.slashed) === 1;
  }

  get pubkey(): Uint8Array {
    return this.#bytes(AT.pubkey, AT.withdrawalCredentials);
  }
  get withdrawalCredentials(): Uint8Array {
    return this.#bytes(AT.withdrawalCredentials, AT.effectiveBalance);
  }
  get effectiveBalance(): number {
    return this.#uint64(AT.effectiveBalance);
  }
  get activationEligibilityEpoch(): number {
    return this.#uint64(AT.activationEligibilityEpoch);
  }
  get activationEpoch(): number {
    return this.#uint64(AT.activationEpoch);
  }
  get exitEpoch(): number {
    return this.#uint64(AT.exitEpoch);
  }
  get withdrawableEpoch(): number {
    return this.#uint64(AT.withdrawableEpoch);
  }

  #bytes(from: number, to: number): Uint8Array {
    return new Uint8Array(this.#registry.buffer, this.#start + from, to - from);
  }

  /** FAR_FUTURE_EPOCH is Infinity to Lodestar. */
  #uint64(at: number): number {
    const low = this.#registry.getUint32(this.#start + at, true);
    const high = this.#registry.getUint32(this.#start + at + 4, true);
    return (low & high) === -1 ? Number.POSITIVE_INFINITY : high * 2 ** 32 + low;
  }
}

/**
 * The tree of a state's validators, with their roots worked out in batches. The library's own decoder makes about 15
 * objects of each validator and this makes 3, which on mainnet saves gigabytes and most of the garbage collector's work.
 */
export function packedRegistry(serialized: Uint8Array, { progressive } = { progressive: false }): Node {
  if (serialized.length % AT.end !== 0) throw new Error(`${serialized.length} bytes are no whole number of validators`);
  const count = serialized.length / AT.end;
  const bytes = new Uint8Array(serialized);
  const registry = new DataView(bytes.buffer);
  const leaves: Node[] = [];
  for (let first = 0; first < count; first += VALIDATORS_PER_BATCH) {
    const roots = rootsOf(bytes.subarray(first * AT.end, (first + VALIDATORS_PER_BATCH) * AT.end));
    for (let offset = 0; offset < roots.length; offset += 32) {
      const start = leaves.length * AT.end;
      if (registry.getUint8(start + AT.slashed) > 1)
        throw new Error(`validator ${leaves.length} has a bad slashed flag`);
      const leaf = new BranchNodeStruct(fieldTree, new PackedValidator(registry, start));
      leaf.applyHash(uint8ArrayToHashObject(roots.subarray(offset, offset + 32)));
      leaves.push(leaf);
    }
  }
  const contents = progressive
    ? progressiveSubtreeFillToContents(leaves)
    : subtreeFillToContents(leaves, ssz.phase0.Validators.chunkDepth);
  return new BranchNode(contents, LeafNode.fromUint32(count));
}

/** Builds a validator's subtree on demand. Only a Merkle proof needs it. */
function fieldTree(validator: phase0.Validator): Node {
  const { left, right } = ssz.phase0.Validator.value_toTree(validator);
  return new BranchNode(left, right);
}

/** Shared by all batches, as V8 answers every 64 MB of new buffers with a full collection. Their padding stays zero. */
const keys = new Uint8Array(VALIDATORS_PER_BATCH * 64);
const keyRoots = new Uint8Array(VALIDATORS_PER_BATCH * 32);
const chunks = new Uint8Array(VALIDATORS_PER_BATCH * FIELDS * 32);
const levels = [4, 2, 1].map((nodes) => new Uint8Array(VALIDATORS_PER_BATCH * nodes * 32));

/** `hash_tree_root` of each validator, 32 bytes apiece. The next call overwrites them. */
function rootsOf(bytes: Uint8Array): Uint8Array {
  const count = bytes.length / AT.end;
  for (let row = 0; row < count; row++) {
    copy(bytes, row * AT.end, keys, row * 64, AT.withdrawalCredentials);
    for (let field = 1; field < FIELDS; field++) {
      const from = FIELD_BOUNDS[field] ?? 0;
      copy(bytes, row * AT.end + from, chunks, (row * FIELDS + field) * 32, (FIELD_BOUNDS[field + 1] ?? 0) - from);
    }
  }
  hashPairs(keys.subarray(0, count * 64), keyRoots);
  for (let row = 0; row < count; row++) copy(keyRoots, row * 32, chunks, row * FIELDS * 32, 32);
  return levels.reduce<Uint8Array>(hashPairs, chunks.subarray(0, count * FIELDS * 32));
}

function hashPairs(nodes: Uint8Array, room: Uint8Array): Uint8Array {
  const parents = room.subarray(0, nodes.length / 2);
  hashInto(nodes, parents);
  return parents;
}

/** For a few bytes this is quicker than `set`, which needs a view of them. */
function copy(source: Uint8Array, from: number, target: Uint8Array, to: number, length: number): void {
  for (let offset = 0; offset < length; offset++) target[to + offset] = source[from + offset] ?? 0;
}
