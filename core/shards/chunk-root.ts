import { setImmediate as yieldToOthers } from "node:timers/promises";
import { type Input, RLP } from "@ethereumjs/rlp";
import type { Bytes } from "../bytes.ts";
import { required } from "../errors.ts";
import { CHUNK_BYTES } from "./body.ts";
import { keccak } from "./evm.ts";

/** py-evm fills every body with zeros to this size. */
const MERKLE_BYTES = 2 ** 17;

/** py-evm's: a binary tree over the chunks. Null for a body that cannot have one. */
export async function merkleRoot(body: Uint8Array): Promise<Bytes | null> {
  if (body.length > MERKLE_BYTES || body.length % CHUNK_BYTES !== 0) return null;
  let level = Array.from({ length: body.length / CHUNK_BYTES }, (_, chunk) =>
    keccak(body.subarray(chunk * CHUNK_BYTES, (chunk + 1) * CHUNK_BYTES)),
  );
  let fill = keccak(new Uint8Array(CHUNK_BYTES));
  for (let width = MERKLE_BYTES / CHUNK_BYTES; width > 1; width /= 2) {
    await yieldToOthers();
    const below = level;
    level = Array.from({ length: Math.ceil(below.length / 2) }, (_, node) =>
      keccak(below[2 * node] ?? fill, below[2 * node + 1] ?? fill),
    );
    fill = keccak(fill, fill);
  }
  return level[0] ?? fill;
}

/**
 * Prysm's: a Merkle-Patricia trie from RLP(offset) to RLP(byte), so a full body has a million leaves. A trie library
 * hashes a path again for each. The keys are known here, so every node is made once, and others get a turn between.
 */
export async function patriciaRoot(body: Uint8Array): Promise<Bytes> {
  return keccak(body.length === 0 ? EMPTY : await new ByteTrie(body).nodeInTurns(0, body.length, 0));
}

const EMPTY = RLP.encode(new Uint8Array());
/** A few milliseconds of work. */
const LEAVES_PER_TURN = 4096;
/** RLP(0) is 0x80, which sorts after the offsets 1 to 127. All others sort as they count. */
const SINGLE_BYTE_KEYS = 128;

/** Ranks `first` up to `end` of the sorted keys. */
type Span = [first: number, end: number];

/** Its nodes are RLP. Each holds a span of keys that agree in their first `depth` nibbles. */
class ByteTrie {
  readonly #body: Uint8Array;
  /** Most leaves have no path left, and so differ only in their byte. */
  readonly #bareLeaves: Uint8Array[] = [];

  constructor(body: Uint8Array) {
    this.#body = body;
  }

  async nodeInTurns(first: number, end: number, depth: number): Promise<Uint8Array> {
    if (end - first <= LEAVES_PER_TURN) return yieldToOthers(this.#node(first, end, depth));
    const { path, spans } = this.#fork(first, end, depth);
    const children = [];
    for (const span of spans) children.push(span ? await this.nodeInTurns(...span, depth + path.length + 1) : null);
    return branch(path, children);
  }

  #node(first: number, end: number, depth: number): Uint8Array {
    if (end - first === 1) return this.#leaf(first, depth);
    const { path, spans } = this.#fork(first, end, depth);
    return branch(
      path,
      spans.map((span) => span && this.#node(...span, depth + path.length + 1)),
    );
  }

  #leaf(rank: number, depth: number): Uint8Array {
    const offset = this.#offsetOf(rank);
    const byte = required(this.#body[offset], "a byte of the body");
    const length = keyLength(offset) - depth;
    const encode = () => {
      const path = Array.from({ length }, (_, position) => keyNibble(offset, depth + position));
      return RLP.encode([hexPrefix(path, true), RLP.encode(byte)]);
    };
    if (length > 0) return encode();
    this.#bareLeaves[byte] ??= encode();
    return this.#bareLeaves[byte];
  }

  /** The nibbles that all the keys share, and their span for each value of the next. No key is a prefix of another. */
  #fork(first: number, end: number, depth: number): { path: number[]; spans: (Span | null)[] } {
    const nibbleAt = (rank: number) => keyNibble(this.#offsetOf(rank), depth + path.length);
    const path: number[] = [];
    while (nibbleAt(first) === nibbleAt(end - 1)) path.push(nibbleAt(first));
    const spans = new Array<Span | null>(16).fill(null);
    for (let start = first; start < end; ) {
      const nibble = nibbleAt(start);
      let [low, high] = [start + 1, end];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (nibbleAt(middle) === nibble) low = middle + 1;
        else high = middle;
      }
      spans[nibble] = [start, low];
      start = low;
    }
    return { path, spans };
  }

  #offsetOf(rank: number): number {
    const rotated = Math.min(SINGLE_BYTE_KEYS, this.#body.length);
    return rank < rotated ? (rank + 1) % rotated : rank;
  }
}

/** Of RLP(offset), in nibbles. */
function keyLength(offset: number): number {
  return offset < SINGLE_BYTE_KEYS ? 2 : 2 + 2 * Math.ceil((32 - Math.clz32(offset)) / 8);
}

function keyNibble(offset: number, position: number): number {
  const length = keyLength(offset);
  const hasPrefix = offset === 0 || offset >= SINGLE_BYTE_KEYS;
  if (hasPrefix && position < 2) return position === 0 ? 8 : length / 2 - 1;
  return (offset >>> (4 * (length - 1 - position))) & 15;
}

function hexPrefix(path: readonly number[], isLeaf: boolean): Input {
  const flag = isLeaf ? 2 : 0;
  const nibbles = path.length % 2 === 1 ? [flag + 1, ...path] : [flag, 0, ...path];
  return Buffer.from(nibbles.map((nibble) => nibble.toString(16)).join(""), "hex");
}

/** Below an extension node, if there is a path. */
function branch(path: readonly number[], children: readonly (Uint8Array | null)[]): Uint8Array {
  const node = list([...children.map((child) => (child ? reference(child) : EMPTY)), EMPTY]);
  return path.length === 0 ? node : list([RLP.encode(hexPrefix(path, false)), reference(node)]);
}

/** A node that is shorter than a hash stands in its parent itself. */
function reference(node: Uint8Array): Uint8Array {
  return node.length < 32 ? node : RLP.encode(keccak(node));
}

/** Of items that are RLP already. */
function list(items: readonly Uint8Array[]): Uint8Array {
  const length = items.reduce((sum, item) => sum + item.length, 0);
  const head = length < 56 ? [0xc0 + length] : length < 256 ? [0xf8, length] : [0xf9, length >> 8, length & 255];
  return Buffer.concat([Uint8Array.from(head), ...items]);
}
