import { totalmem } from "node:os";

const availableMib = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2 ** 20;

/** For a process that holds states. Mainnet's need more than Node's default heap, and the user should not have to know. */
export const STATE_HEAP_FLAGS = [
  `--max-old-space-size=${Math.floor(Math.min(8192, availableMib * 0.75))}`,
  // With room to spare V8 lets the heap grow to four times what is live before it collects.
  "--heap-growing-percent=60",
  // Each block replaces much of the participation tree. A large young generation collects those nodes cheaply.
  "--max-semi-space-size=128",
  // V8's parallel GC threads would compete for the cores that verify signatures and write rows.
  "--no-parallel-scavenge",
  // Without this, the typed arrays of each epoch transition trigger a full garbage collection.
  "--external-memory-accounted-in-global-limit",
];
