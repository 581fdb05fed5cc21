import type { Epoch, ValidatorIndex } from "../../core/chain/units.ts";
import type { ProtoNode } from "./proto-array.ts";

/** An equivocator's message counts as newer than any vote, so none ever replaces it. */
const EQUIVOCATED = 2 ** 30 - 1;

/** Each validator's latest vote. It keeps the nodes' `votes` up to date, so finding the head costs nothing per validator. */
export class LatestMessages {
  readonly #nodes: (ProtoNode | null)[] = [];
  readonly #epochs: Epoch[] = [];
  #increments: ArrayLike<number> = [];

  /** `update_latest_messages` */
  vote(validator: ValidatorIndex, node: ProtoNode, targetEpoch: Epoch): void {
    if (targetEpoch > (this.#epochs[validator] ?? -1)) this.#set(validator, node, targetEpoch);
  }

  markEquivocating(validator: ValidatorIndex): void {
    this.#set(validator, null, EQUIVOCATED);
  }

  /** Counts all votes again, with the balances of a new justified state. */
  reweigh(nodes: readonly ProtoNode[], increments: ArrayLike<number>): void {
    this.#increments = increments;
    for (const node of nodes) node.votes = 0;
    this.#nodes.forEach((node, validator) => {
      if (node) node.votes += increments[validator] ?? 0;
    });
  }

  #set(validator: ValidatorIndex, node: ProtoNode | null, epoch: Epoch): void {
    // Growing one at a time keeps the arrays dense; a far write would turn them into hash tables.
    while (this.#nodes.length <= validator) {
      this.#nodes.push(null);
      this.#epochs.push(-1);
    }
    const weight = this.#increments[validator] ?? 0;
    const previous = this.#nodes[validator];
    if (previous) previous.votes -= weight;
    if (node) node.votes += weight;
    this.#nodes[validator] = node;
    this.#epochs[validator] = epoch;
  }
}
