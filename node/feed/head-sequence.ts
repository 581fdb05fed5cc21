/** Of two heads, the higher sequence number wins. Each start of the node numbers its own above all of the start before. */
const HEADS_PER_START = 2 ** 32;

export function firstSequenceOf(nodeStart: number): number {
  return nodeStart * HEADS_PER_START;
}

export function nodeStartOf(sequence: number): number {
  return Math.floor(sequence / HEADS_PER_START);
}
