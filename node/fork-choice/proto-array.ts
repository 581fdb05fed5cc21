import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { BlockSummary } from "./types.ts";

export interface ProtoNode extends BlockSummary {
  parent: ProtoNode | null;
  /** The stake whose latest message names this very block. */
  votes: number;
  /** An execution engine has found its payload valid. */
  validated: boolean;
}

interface Subtree {
  weight: number;
  boosted: boolean;
  hasChildren: boolean;
  /** The heaviest child that leads to a viable leaf. */
  best: { weight: number; root: Hex; head: ProtoNode } | null;
}

/** The block tree as an array in which parents come first, so that one backward pass finds the head. */
export class ProtoArray {
  #nodes: ProtoNode[] = [];
  #byRoot = new Map<Hex, ProtoNode>();

  get nodes(): readonly ProtoNode[] {
    return this.#nodes;
  }

  get(root: Hex): ProtoNode | undefined {
    return this.#byRoot.get(root);
  }

  add(block: BlockSummary): void {
    const node = { ...block, parent: this.get(block.parentRoot) ?? null, votes: 0, validated: false };
    this.#nodes.push(node);
    this.#byRoot.set(node.root, node);
  }

  /** `get_ancestor`. The tree's root stands in for everything older. */
  ancestorAt(node: ProtoNode, slot: Slot): ProtoNode {
    let ancestor = node;
    while (ancestor.slot > slot && ancestor.parent) ancestor = ancestor.parent;
    return ancestor;
  }

  /** `get_head` over `filter_block_tree`. Ties go to the higher root. */
  findHead(start: ProtoNode, isViable: (leaf: ProtoNode) => boolean, boost: { root: Hex | null; weight: number }) {
    const subtrees = new Map<ProtoNode, Subtree>();
    const subtreeOf = (node: ProtoNode) => {
      const subtree = subtrees.get(node) ?? {
        weight: node.votes,
        boosted: node.root === boost.root,
        hasChildren: false,
        best: null,
      };
      subtrees.set(node, subtree);
      return subtree;
    };

    for (const node of this.#nodes.toReversed()) {
      if (node === start || !node.parent) break;
      const [own, parent] = [subtreeOf(node), subtreeOf(node.parent)];
      parent.weight += own.weight;
      parent.boosted ||= own.boosted;
      parent.hasChildren = true;

      const head = own.hasChildren ? own.best?.head : isViable(node) ? node : undefined;
      // The boost is a fraction, so it is kept out of the sums, which stay exact.
      const weight = own.weight + (own.boosted ? boost.weight : 0);
      const rival = parent.best;
      if (head && (!rival || weight > rival.weight || (weight === rival.weight && node.root > rival.root))) {
        parent.best = { weight, root: node.root, head };
      }
    }
    return subtreeOf(start).best?.head ?? start;
  }

  /** Keeps `root` and the branches that leave it after `checkpointSlot`: those whose checkpoint it is. */
  prune(root: ProtoNode, checkpointSlot: Slot): void {
    const kept = new Set([root]);
    for (const node of this.#nodes) {
      if (node.parent && kept.has(node.parent) && node.slot > checkpointSlot) kept.add(node);
      // Old votes still point at dropped nodes, and must not keep their ancestors alive.
      else node.parent = null;
    }
    this.#keep(kept);
  }

  /** Removes a block with its descendants, and returns them. */
  remove(root: ProtoNode): ProtoNode[] {
    const removed = new Set([root]);
    for (const node of this.#nodes) if (node.parent && removed.has(node.parent)) removed.add(node);
    this.#keep(new Set(this.#nodes).difference(removed));
    return [...removed];
  }

  #keep(nodes: Set<ProtoNode>): void {
    this.#nodes = [...nodes];
    this.#byRoot = new Map(this.#nodes.map((node) => [node.root, node]));
  }
}
