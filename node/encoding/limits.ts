import { MIB } from "../input-file.ts";

/** Gossip allows a block 10 MiB, and JSON takes a little over twice the room. */
export const MAX_BLOCK_BYTES = 64 * MIB;
export const MAX_STATE_BYTES = 2000 * MIB;
