/** Lower-case hex with a 0x prefix. */
export type Hex = string;

/** What Prisma takes for a `Bytes` column. */
export type Bytes = Uint8Array<ArrayBuffer>;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Nothing here allocates shared memory, so this only narrows the type. */
export function asBytes(bytes: Uint8Array): Bytes {
  return bytes as Bytes;
}

export function toHex(bytes: Uint8Array): Hex {
  return `0x${asBuffer(bytes).toString("hex")}`;
}

/** Expects valid hex; check text from outside first. */
export function fromHex(hex: Hex): Bytes {
  return Buffer.from(hex.replace(/^0x/i, ""), "hex");
}

export function bytesEqual(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/** In SSZ's order: least significant bit first. */
export function hasBit(bits: Uint8Array, index: number): boolean {
  return (((bits[index >> 3] ?? 0) >> (index & 7)) & 1) === 1;
}
