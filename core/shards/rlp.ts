import { RLP } from "@ethereumjs/rlp";
import { toHex } from "../bytes.ts";

/** Null unless the bytes are exactly one RLP list of these byte strings. */
export function decodeRecord<Name extends string>(
  bytes: Uint8Array,
  names: readonly Name[],
): Record<Name, Uint8Array> | null {
  try {
    const items = RLP.decode(bytes);
    if (!Array.isArray(items) || items.length !== names.length || items.some(Array.isArray)) return null;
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
