import { RLP } from "@ethereumjs/rlp";
import { bytesEqual, toHex } from "../bytes.ts";

/** First bytes: a list's are from the one up, and above the other they tell how many bytes its length takes. */
const LIST = 0xc0;
const LONGEST_SHORT_LIST = 0xf7;

/**
 * Null unless the bytes are exactly one RLP list of these byte strings. The library is never given a list: it copies
 * each one, so a megabyte of lists within lists would take gigabytes.
 */
export function decodeRecord<Name extends string>(
  bytes: Uint8Array,
  names: readonly Name[],
): Record<Name, Uint8Array> | null {
  try {
    const items: Uint8Array[] = [];
    let rest = bytes.subarray(1 + Math.max(0, (bytes[0] ?? 0) - LONGEST_SHORT_LIST));
    while (items.length < names.length) {
      if ((rest[0] ?? LIST) >= LIST) return null;
      const { data, remainder } = RLP.decode(rest, true);
      items.push(data as Uint8Array);
      rest = remainder;
    }
    if (!bytesEqual(RLP.encode(items), bytes)) return null;
    return Object.fromEntries(names.map((name, position) => [name, items[position]])) as Record<Name, Uint8Array>;
  } catch {
    return null;
  }
}

/** Big-endian. No bytes are zero. */
export function toBigInt(bytes: Uint8Array): bigint {
  return bytes.length === 0 ? 0n : BigInt(toHex(bytes));
}

/** RLP gives an integer no leading zeros, and the EVM at most a word. */
export function isRlpInteger(bytes: Uint8Array): boolean {
  return bytes.length <= 32 && bytes[0] !== 0;
}
