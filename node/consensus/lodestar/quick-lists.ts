import {
  BranchNode,
  getNodeAtDepth,
  type HashComputationLevel,
  type LeafNode,
  type Node,
  setNodesAtDepth,
} from "@chainsafe/persistent-merkle-tree";
import { ssz } from "@lodestar/types";

type ViewClass<Type extends { defaultViewDU(): unknown }> = new (
  type: Type,
  node: Node,
) => ReturnType<Type["defaultViewDU"]>;

// The library does not export these classes.
const NumbersView = ssz.gloas.Balances.defaultViewDU().constructor as ViewClass<typeof ssz.gloas.Balances>;
const RegistryView = ssz.gloas.Validators.defaultViewDU().constructor as ViewClass<typeof ssz.gloas.Validators>;

/**
 * A progressive list of numbers that keeps its changes until they are committed, as the library's ordinary lists do.
 * The library's own view rebuilds a path of the tree for each one, and a mainnet block sets 30,000 flags.
 */
class BatchedView extends NumbersView {
  readonly #changed = new Map<number, LeafNode>();

  override get node(): Node {
    this.#flush();
    return this._rootNode;
  }

  override get(index: number): number {
    if (index >= this.length) throw new Error(`index ${index} is past the end of a list of ${this.length}`);
    const chunk = Math.floor(index / this.type.itemsPerChunk);
    return this.type.elementType.tree_getFromPackedNode(this.#changed.get(chunk) ?? this.#committed(chunk), index);
  }

  override set(index: number, value: number): void {
    if (index >= this.length) throw new Error(`index ${index} is past the end of a list of ${this.length}`);
    const chunk = Math.floor(index / this.type.itemsPerChunk);
    let leaf = this.#changed.get(chunk);
    if (!leaf) {
      leaf = this.#committed(chunk).clone();
      this.#changed.set(chunk, leaf);
    }
    this.type.elementType.tree_setToPackedNode(leaf, index, value);
  }

  override commit(offset?: number, byLevel?: HashComputationLevel[] | null): void {
    this.#flush();
    super.commit(offset, byLevel);
  }

  override push(value: number): void {
    this.#flush();
    super.push(value);
  }

  override getAll(values?: number[]): number[] {
    this.#flush();
    return super.getAll(values);
  }

  override sliceTo(index: number): this {
    this.#flush();
    return super.sliceTo(index);
  }

  #committed(chunk: number): LeafNode {
    return chunkAt(this._rootNode, chunk) as LeafNode;
  }

  #flush(): void {
    if (this.#changed.size === 0) return;
    const chunks = [...Uint32Array.from(this.#changed.keys()).sort()];
    const rebuild = (link: Node, depth: number, first: number): Node => {
      if (chunks.length === 0) return link;
      const end = first + (1 << depth);
      const beyond = chunks.findIndex((chunk) => chunk >= end);
      const here = chunks.splice(0, beyond < 0 ? chunks.length : beyond);
      const leaves = here.map((chunk) => this.#changed.get(chunk) as LeafNode);
      const places = here.map((chunk) => chunk - first);
      const subtree = here.length > 0 ? setNodesAtDepth(link.left, depth, places, leaves) : link.left;
      return new BranchNode(subtree, rebuild(link.right, depth + 2, end));
    };
    this._rootNode = new BranchNode(rebuild(this._rootNode.left, 0, 0), this._rootNode.right);
    this.#changed.clear();
  }
}

/** The library's own view builds each validator's tree path as a string, and drops its cache at every block. This walks the tree. */
class QuickRegistryView extends RegistryView {
  override getReadonly(index: number) {
    const { viewsChanged } = this as unknown as { viewsChanged: Map<number, unknown> };
    if (viewsChanged.has(index) || index >= this.length) return super.getReadonly(index);
    return this.type.elementType.getViewDU(chunkAt(this.node, index));
  }
}

/** The tree is a chain of subtrees with room for 1, 4, 16 and so on. */
function chunkAt(list: Node, chunk: number): Node {
  let [link, depth, rest] = [list.left, 0, chunk];
  for (; rest >= 1 << depth; depth += 2) {
    rest -= 1 << depth;
    link = link.right;
  }
  return getNodeAtDepth(link.left, depth, rest);
}

/** Gives these views to Gloas's lists with an entry per validator. It patches the SSZ types, as Lodestar makes views itself. */
export function speedUpProgressiveLists(): void {
  const { Balances, EpochParticipation, InactivityScores, Validators } = ssz.gloas;
  for (const type of [Balances, EpochParticipation, InactivityScores]) {
    type.getViewDU = (node) => new BatchedView(type, node);
  }
  Validators.getViewDU = (node) => new QuickRegistryView(Validators, node);
}
