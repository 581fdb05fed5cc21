import fc from "fast-check";
import { expect, test } from "vitest";
import { layOutForks } from "./fork-layout.ts";

/** Block n + 1 extends the block that `picks[n]` chooses. The last one is the head. */
function treeOf(picks: number[]) {
  const parents = [-1, ...picks.map((pick, count) => pick % (count + 1))];
  const canonical = new Set();
  for (let block = picks.length; block >= 0; block = parents[block] ?? -1) canonical.add(block);
  return parents
    .map((parent, block) => ({
      root: `${block}`,
      parent_root: `${parent}`,
      status: canonical.has(block) ? "finalized" : "orphaned",
    }))
    .toReversed();
}

test("every block is joined to its parent, and no edge runs through another block", () => {
  const property = fc.property(fc.array(fc.nat(), { maxLength: 30 }), (picks) => {
    const blocks = treeOf(picks);
    const { lanes, edges } = layOutForks(blocks);
    expect(edges.map(({ child, parent }) => [child, blocks[parent]?.root])).toEqual(
      blocks.slice(0, -1).map((block, row) => [row, block.parent_root]),
    );
    expect(lanes.map((lane) => lane > 0)).toEqual(blocks.map(({ status }) => status === "orphaned"));
    for (const { child, parent } of edges) expect(lanes.slice(child + 1, parent)).not.toContain(lanes[child]);
  });
  fc.assert(property, { seed: 1 });
});

test("a branch keeps one lane, and canonical blocks that are left out make an indirect edge", () => {
  const block = (root: string, parent_root: string, status = "finalized") => ({ root, parent_root, status });
  const { lanes, edges } = layOutForks([
    block("e", "d"),
    block("c", "b", "orphaned"),
    block("b", "a", "orphaned"),
    block("a", "z"),
  ]);
  expect(lanes).toEqual([0, 1, 1, 0]);
  expect(edges[0]).toEqual({ child: 0, parent: 3, direct: false });
});
