import { totalmem } from "node:os";

const availableMib = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2 ** 20;

/** For a process that holds states. Mainnet's need more than Node's default heap, and the user should not have to know. */
export const STATE_HEAP_FLAGS = [
  `--max-old-space-size=${Math.floor(Math.min(8192, availableMib * 0.75))}`,
  // With room to spare V8 lets the heap grow to four times what is live before it collects.
  "--heap-growing-percent=50",
];
