interface Block {
  root: string;
  parent_root: string;
  status: string;
}

export interface Edge {
  /** `child` and `parent` are row numbers. The child is drawn above its parent. */
  child: number;
  parent: number;
  /** False where canonical blocks between the two are left out. */
  direct: boolean;
}

export interface ForkLayout {
  /** The lane, or column, of each row's block. The canonical chain has lane 0. */
  lanes: number[];
  edges: Edge[];
}

/** Takes blocks newest first. An edge runs down its child's lane, which is kept free as far as the parent's row. */
export function layOutForks(blocks: readonly Block[]): ForkLayout {
  const rowOf = new Map(blocks.map(({ root }, row) => [root, row]));
  const lanes: number[] = [];
  const edges: Edge[] = [];
  const takenUntil = [Number.POSITIVE_INFINITY];
  blocks.forEach(({ parent_root, status }, child) => {
    const parent = rowOf.get(parent_root);
    if (status !== "orphaned") {
      lanes.push(0);
      const below = blocks.findIndex((block, row) => row > child && block.status !== "orphaned");
      if (below >= 0) edges.push({ child, parent: below, direct: below === parent });
      return;
    }
    const inherited = takenUntil.indexOf(child);
    const free = takenUntil.findIndex((row) => row < child);
    const lane = [inherited, free, takenUntil.length].find((each) => each > 0) ?? 1;
    lanes.push(lane);
    takenUntil[lane] = parent ?? child;
    if (parent !== undefined) edges.push({ child, parent, direct: true });
  });
  return { lanes, edges };
}
