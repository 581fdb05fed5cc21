/** A body is a run of chunks: an indicator byte, and 31 bytes of a blob. */
export const CHUNK_BYTES = 32;
const DATA_BYTES = CHUNK_BYTES - 1;
/** In an indicator: how many bytes of a blob's last chunk count. Zero means that the blob goes on. */
const LENGTH_BITS = 0x1f;
const SKIP_EVM_BIT = 0x80;

export const MAX_BODY_BYTES = 2 ** 20;

export interface CollationBlob {
  data: Uint8Array;
  skipEvm: boolean;
}

/** Takes any bytes. What follows the last blob's end is dropped, which is why zero fill is harmless. */
export function splitBlobs(body: Uint8Array): CollationBlob[] {
  const blobs: CollationBlob[] = [];
  const data = new Uint8Array(body.length);
  let [start, end] = [0, 0];
  for (let offset = 0; offset + CHUNK_BYTES <= body.length; offset += CHUNK_BYTES) {
    const indicator = body[offset] ?? 0;
    const length = indicator & LENGTH_BITS;
    data.set(body.subarray(offset + 1, offset + CHUNK_BYTES), end);
    end += length || DATA_BYTES;
    if (length === 0) continue;
    blobs.push({ data: data.subarray(start, end), skipEvm: (indicator & SKIP_EVM_BIT) !== 0 });
    start = end;
  }
  return blobs;
}

/** An empty blob takes no chunk, and so vanishes. */
export function joinBlobs(blobs: readonly CollationBlob[]): Uint8Array {
  const chunks = blobs.flatMap(({ data, skipEvm }) =>
    Array.from({ length: Math.ceil(data.length / DATA_BYTES) }, (_, position) => {
      const [chunk, rest] = [new Uint8Array(CHUNK_BYTES), data.subarray(position * DATA_BYTES)];
      if (rest.length <= DATA_BYTES) chunk[0] = rest.length | (skipEvm ? SKIP_EVM_BIT : 0);
      chunk.set(rest.subarray(0, DATA_BYTES), 1);
      return chunk;
    }),
  );
  return Buffer.concat(chunks);
}
