import { keccak256 } from "viem/utils";
import type { Bytes } from "../bytes.ts";

/** viem is slow to load, so whatever leads here is imported only once collations are in use. */
export function keccak(...parts: Uint8Array[]): Bytes {
  return keccak256(Buffer.concat(parts), "bytes") as Bytes;
}

/** As the EVM holds a number or an address. */
export function word(value: number | bigint | Uint8Array): Uint8Array {
  if (value instanceof Uint8Array) return Buffer.concat([new Uint8Array(32 - value.length), value]);
  return Buffer.from(BigInt.asUintN(256, BigInt(value)).toString(16).padStart(64, "0"), "hex");
}
