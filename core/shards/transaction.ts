import { decodeRecord, isRlpInteger, toBigInt } from "./rlp.ts";

export interface Transaction {
  nonce: bigint;
  gasPrice: bigint;
  gas: bigint;
  /** Null if it creates a contract. */
  to: Uint8Array | null;
  value: bigint;
  input: Uint8Array;
  v: bigint;
  r: bigint;
  s: bigint;
}

const FIELDS = ["nonce", "gasPrice", "gas", "to", "value", "input", "v", "r", "s"] as const;

/** Null unless the blob is a legacy transaction, the only kind that there was in 2018. */
export function decodeTransaction(blob: Uint8Array): Transaction | null {
  const fields = decodeRecord(blob, FIELDS);
  if (!fields) return null;
  const { to, input, ...integers } = fields;
  if (![0, 20].includes(to.length) || !Object.values(integers).every(isRlpInteger)) return null;
  const values = Object.fromEntries(Object.entries(integers).map(([name, bytes]) => [name, toBigInt(bytes)]));
  return { ...(values as Record<keyof typeof integers, bigint>), to: to.length === 0 ? null : to, input };
}
