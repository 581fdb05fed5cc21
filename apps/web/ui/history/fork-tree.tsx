import { capitalize } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { TreeBlock } from "../../server/api/forks/router.ts";
import { Badge, type Tone } from "../badge.tsx";
import { cssColor } from "../colors.ts";
import { BlockLink, Link, ValidatorLink } from "../links.tsx";
import { Time, UntrustedText } from "../values.tsx";
import { type Edge, layOutForks } from "./fork-layout.ts";

const ROW_HEIGHT = 44;
const LANE_WIDTH = 22;

const TONES: Record<TreeBlock["status"], Tone> = {
  head: "info",
  unfinalized: "plain",
  finalized: "good",
  orphaned: "caution",
};

const xOf = (lane = 0) => (lane + 0.5) * LANE_WIDTH;
const yOf = (row: number) => (row + 0.5) * ROW_HEIGHT;
const colorOf = (lane = 0) => cssColor(lane === 0 ? "mark" : "amber");

/** An edge's SVG path: down the child's lane, then curving over to the parent's lane in the last row. */
function pathOf({ child, parent }: Edge, lanes: readonly number[]): string {
  const [from, to, end] = [xOf(lanes[child]), xOf(lanes[parent]), yOf(parent)];
  const middle = end - ROW_HEIGHT / 2;
  return `M${from} ${yOf(child)}V${end - ROW_HEIGHT}C${from} ${middle} ${to} ${middle} ${to} ${end}`;
}

/** Newest at the top. The rows say in words all that the lines do. */
export function ForkTree({ blocks }: { blocks: readonly TreeBlock[] }) {
  const { lanes, edges } = layOutForks(blocks);
  const width = (Math.max(1, ...lanes) + 1) * LANE_WIDTH;
  return (
    <div className="sheet flex overflow-x-auto px-2 py-1 sm:px-4">
      <svg
        aria-hidden="true"
        width={width}
        height={blocks.length * ROW_HEIGHT}
        className="shrink-0"
        fill="none"
        strokeWidth={2}
      >
        {edges.map((edge) => (
          <path
            key={edge.child}
            d={pathOf(edge, lanes)}
            stroke={colorOf(lanes[edge.child])}
            strokeDasharray={edge.direct ? undefined : "2 5"}
            strokeLinecap="round"
          />
        ))}
        {blocks.map(({ root, status }, row) => (
          <circle
            key={root}
            cx={xOf(lanes[row])}
            cy={yOf(row)}
            r={status === "head" ? 7 : 5}
            stroke={colorOf(lanes[row])}
            fill={status === "orphaned" ? "var(--color-sheet)" : colorOf(0)}
          />
        ))}
      </svg>
      <ol aria-label="Blocks around forks" className="ml-2 min-w-0 flex-1 divide-y divide-rule whitespace-nowrap">
        {blocks.map((block) => (
          <li key={block.root} style={{ height: ROW_HEIGHT }} className="flex items-center gap-x-3 sm:gap-x-6">
            <span className="min-w-20 font-medium sm:w-32">
              <Link href={`/slots/${block.root}`}>Slot {formatInteger(block.slot)}</Link>
            </span>
            <span className="w-24 shrink-0">
              <Badge tone={TONES[block.status]}>{capitalize(block.status)}</Badge>
            </span>
            <span className="max-sm:hidden">
              <BlockLink root={block.root} />
              <span className="sr-only">, child of {block.parent_root.slice(0, 8)}</span>
            </span>
            <p className="w-24 shrink-0 text-muted max-md:hidden">
              by <ValidatorLink index={block.proposer_index} />
            </p>
            <span className="min-w-0 flex-1 max-xl:hidden">
              {block.graffiti && <UntrustedText hex={block.graffiti} />}
            </span>
            <span className="ml-auto max-lg:hidden">
              <Time value={block.time} />
            </span>
          </li>
        ))}
      </ol>
    </div>
  );
}
