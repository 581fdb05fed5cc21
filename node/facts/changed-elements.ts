import { getNodesAtDepth, type Node } from "@chainsafe/persistent-merkle-tree";

/** A list of containers in a state. A progressive one has no depth of its own. */
export interface TreeList {
  node: Node;
  length: number;
  type: { chunkDepth: number };
}

/** A balanced part of a list's tree, whose leaves are the elements from `first` on. */
interface Subtree {
  node: Node;
  depth: number;
  first: number;
}

/**
 * The indices of the elements that are new or differ. States share the unchanged parts of their trees, so the cost
 * follows the changes and not the list's size.
 */
export function changedElements(before: TreeList, after: TreeList, isSame: (index: number) => boolean): number[] {
  const changed: number[] = [];
  const check = (index: number) => {
    if (index >= before.length || !isSame(index)) changed.push(index);
  };
  if (before.type !== after.type) {
    // A fork upgrade changed the list type. Unchanged elements are still the same nodes, in a tree of another shape.
    const old = leavesOf(before);
    for (const [index, leaf] of leavesOf(after).entries()) if (leaf !== old[index]) check(index);
    return changed;
  }

  const compare = (old: Node | undefined, current: Node, depth: number, first: number) => {
    if (old === current || first >= after.length) return;
    if (depth === 0) return check(first);
    compare(old?.left, current.left, depth - 1, first);
    compare(old?.right, current.right, depth - 1, first + 2 ** (depth - 1));
  };
  const old = subtreesOf(before);
  for (const [position, { node, depth, first }] of subtreesOf(after).entries()) {
    compare(old[position]?.node, node, depth, first);
  }
  return changed;
}

/** A progressive list is a chain of subtrees with room for 1, 4, 16 and so on. */
function subtreesOf({ node, length, type }: TreeList): Subtree[] {
  if (type.chunkDepth > 0) return [{ node: node.left, depth: type.chunkDepth, first: 0 }];
  const subtrees: Subtree[] = [];
  for (let [link, depth, first] = [node.left, 0, 0]; first < length; first += 2 ** depth, depth += 2) {
    subtrees.push({ node: link.left, depth, first });
    link = link.right;
  }
  return subtrees;
}

function leavesOf(list: TreeList): Node[] {
  const parts = subtreesOf(list).map(({ node, depth, first }) =>
    getNodesAtDepth(node, depth, 0, Math.min(2 ** depth, list.length - first)),
  );
  return ([] as Node[]).concat(...parts);
}
