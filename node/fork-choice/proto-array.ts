import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { BlockSummary, PayloadStatus } from "./types.ts";

/** The stake whose latest message is for exactly this block and payload status, without its descendants. */
export interface Tally {
  stake: number;
}

export interface ProtoNode extends BlockSummary {
  parent: ProtoNode | null;
  /** Whether it builds on its parent with the payload, or without. */
  parentStatus: PayloadStatus;
  /** A vote from the block's own slot is cast before the payload is due, and so is `pending`. */
  votes: Record<PayloadStatus | "pending", Tally>;
  /** The spec's `is_payload_verified`. Before Gloas the payload comes with the block. */
  revealed: boolean;
  /** An execution engine has found its payload valid. */
  validated: boolean;
  /** An execution engine has found the payload that its bid names invalid. Such a block before Gloas leaves the tree. */
  invalidated: boolean;
  /** It came before its slot's payload attestations were due. */
  ptcTimely: boolean;
  /** The PTC's seats that saw the payload in time, and those that saw its blobs. */
  ptc: Record<"present" | "available", Set<number>>;
}

export interface Head {
  node: ProtoNode;
  status: PayloadStatus;
}

export interface HeadRules {
  isViable(leaf: ProtoNode): boolean;
  boost: { root: Hex | null; weight: number };
  /** Chooses for the previous slot's block, whose payload no attestation can have voted on yet. Null lets weight decide. */
  decidePayload(node: ProtoNode): PayloadStatus | null;
  /** Whether a block that skips the node's payload wins over it, if no block builds on it and no votes favour it. */
  yieldsToChild(node: ProtoNode): boolean;
}

/** The blocks and votes that build on a block with one payload status. */
interface PayloadSubtree {
  weight: number;
  boosted: boolean;
  hasChildren: boolean;
  /** The heaviest child that leads to a viable leaf. */
  best: { weight: number; root: Hex; head: Head } | null;
}

type Subtree = Record<PayloadStatus, PayloadSubtree>;

/** `get_parent_payload_status` */
export function parentStatusOf(parentPayloadHash: Hex | null, parent: BlockSummary | undefined): PayloadStatus {
  return parent?.parentPayloadHash && parent.payloadHash !== parentPayloadHash ? "empty" : "full";
}

/** `get_node_children` of a pending node. */
function payloadStatusesOf({ parentPayloadHash, revealed }: ProtoNode): PayloadStatus[] {
  if (!parentPayloadHash) return ["full"];
  return revealed ? ["empty", "full"] : ["empty"];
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

  add(block: BlockSummary, { ptcTimely }: { ptcTimely: boolean }): ProtoNode {
    const parent = this.get(block.parentRoot);
    const node: ProtoNode = {
      ...block,
      parent: parent ?? null,
      parentStatus: parentStatusOf(block.parentPayloadHash, parent),
      votes: { pending: { stake: 0 }, full: { stake: 0 }, empty: { stake: 0 } },
      revealed: !block.parentPayloadHash,
      validated: false,
      invalidated: false,
      ptcTimely,
      ptc: { present: new Set(), available: new Set() },
    };
    this.#nodes.push(node);
    this.#byRoot.set(node.root, node);
    return node;
  }

  /** `get_ancestor`. The tree's root stands in for everything older. */
  ancestorAt(node: ProtoNode, slot: Slot): ProtoNode {
    let ancestor = node;
    while (ancestor.slot > slot && ancestor.parent) ancestor = ancestor.parent;
    return ancestor;
  }

  /** `get_head` over `filter_node_tree`. Ties go to the higher root, and to the full payload. */
  findHead(start: ProtoNode, { isViable, boost, decidePayload, yieldsToChild }: HeadRules): Head {
    const subtrees = new Map<ProtoNode, Subtree>();
    const subtreeOf = (node: ProtoNode) => {
      const side = (status: PayloadStatus): PayloadSubtree => {
        return { weight: node.votes[status].stake, boosted: false, hasChildren: false, best: null };
      };
      const subtree = subtrees.get(node) ?? { full: side("full"), empty: side("empty") };
      subtrees.set(node, subtree);
      return subtree;
    };
    // The boost is a fraction, so it is kept out of the sums, which stay exact.
    const boostedWeight = ({ weight, boosted }: Pick<PayloadSubtree, "weight" | "boosted">) =>
      weight + (boosted ? boost.weight : 0);
    const choosePayload = (node: ProtoNode, { full, empty }: Subtree): PayloadStatus => {
      const lead = boostedWeight(full) - boostedWeight(empty);
      const isPassedOver = lead <= 0 && empty.best && !full.best && yieldsToChild(node);
      return isPassedOver ? "empty" : (decidePayload(node) ?? (lead >= 0 ? "full" : "empty"));
    };
    /** Null if no viable leaf is at or below the block. A payload status that nothing builds on is a leaf of its own. */
    const headFrom = (node: ProtoNode): Head | null => {
      const own = subtreeOf(node);
      const viable = payloadStatusesOf(node).filter((each) =>
        own[each].hasChildren ? own[each].best : isViable(node),
      );
      const status = viable.length > 1 ? choosePayload(node, own) : viable[0];
      return status ? (own[status].best?.head ?? { node, status }) : null;
    };

    for (const node of this.#nodes.toReversed()) {
      if (node === start || !node.parent) break;
      const [{ full, empty }, parent] = [subtreeOf(node), subtreeOf(node.parent)];
      const own = {
        weight: node.votes.pending.stake + full.weight + empty.weight,
        boosted: node.root === boost.root || full.boosted || empty.boosted,
      };
      const side = parent[node.parentStatus];
      side.weight += own.weight;
      side.boosted ||= own.boosted;
      side.hasChildren = true;

      const head = headFrom(node);
      if (!head) continue;
      const [weight, rival] = [boostedWeight(own), side.best];
      if (!rival || weight > rival.weight || (weight === rival.weight && node.root > rival.root)) {
        side.best = { weight, root: node.root, head };
      }
    }
    return headFrom(start) ?? { node: start, status: start.parentPayloadHash ? "empty" : "full" };
  }

  /** The block and all that build on it, or only all that build on its payload. Parents come first. */
  descendants(root: ProtoNode, of: "block" | "payload"): ProtoNode[] {
    const onPayload = (node: ProtoNode) => node.parent === root && node.parentStatus === "full";
    const found = new Set(of === "block" ? [root] : this.#nodes.filter(onPayload));
    for (const node of this.#nodes) if (node.parent && found.has(node.parent)) found.add(node);
    return [...found];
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

  remove(nodes: readonly ProtoNode[]): void {
    this.#keep(new Set(this.#nodes).difference(new Set(nodes)));
  }

  #keep(nodes: Set<ProtoNode>): void {
    this.#nodes = [...nodes];
    this.#byRoot = new Map(this.#nodes.map((node) => [node.root, node]));
  }
}
