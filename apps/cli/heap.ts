import { totalmem } from "node:os";

const availableMib = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2 ** 20;

/** For a process that holds states. Mainnet's need more than Node's default heap, and the user should not have to know. */
export const STATE_HEAP_FLAGS = [
  `--max-old-space-size=${Math.floor(Math.min(8192, availableMib * 0.75))}`,
  // With room to spare V8 lets the heap grow to four times what is live before it collects.
  "--heap-growing-percent=60",
  // A block rewrites much of the participation tree. In a young generation this large, most of that dies cheaply.
  "--max-semi-space-size=128",
  // Helper threads would spin on the cores that verify signatures and write rows.
  "--no-parallel-scavenge",
  // Otherwise each epoch's arrays set off a full collection.
  "--external-memory-accounted-in-global-limit",
];
