import { formatInteger } from "../../format/numbers.ts";
import type { PeriodRow } from "../../server/api/shards/shards.ts";
import type { CollationSummary } from "../../server/api/shards/summaries.ts";
import { Legend } from "../meters.tsx";
import { statusName } from "./parts.tsx";

/** Filled against hollow, so that the differences do not rest on colour. */
const TILES = {
  "Canonical, with body": "bg-mark",
  Canonical: "bg-mark/30",
  Voting: "border-2 border-blue bg-blue/20",
  "Not elected": "border-2 border-red",
  "Forked off": "border-2 border-dotted border-amber",
  "No header": "border border-rule",
  "Not indexed": "bg-grey/30",
};

/** With more shards than this the rows are thin, and only some are numbered. */
const MAX_ROOMY_ROWS = 24;
const PERIODS_PER_LABEL = 4;

/** How many periods the grid shows. With many shards it shows fewer, to keep the page small. */
export function gridPeriods(shardCount: number): number {
  return shardCount <= MAX_ROOMY_ROWS ? 32 : 16;
}

export function GridLegend() {
  return <Legend swatches={TILES} />;
}

function tileOf(collation: CollationSummary | undefined, complete: boolean): keyof typeof TILES {
  if (!collation) return complete ? "No header" : "Not indexed";
  const name = statusName(collation.status) as keyof typeof TILES;
  return name === "Canonical" && collation.body ? "Canonical, with body" : name;
}

/**
 * The tiles are plain anchors, as there may be thousands, and are out of the tab order. Keyboard users find the same
 * collations on each shard's page.
 */
export function ShardGrid({ periods, shardCount }: { periods: PeriodRow[]; shardCount: number }) {
  const columns = periods.toReversed().map(({ collations, ...row }) => ({
    ...row,
    byShard: new Map(collations.map((collation) => [collation.shard, collation])),
  }));
  const roomy = shardCount <= MAX_ROOMY_ROWS;
  return (
    <div
      aria-hidden="true"
      className={`grid justify-start gap-px text-xs text-muted ${roomy ? "auto-rows-[1.25rem] sm:gap-0.75" : "auto-rows-[0.5rem]"}`}
      style={{
        gridTemplateColumns: `auto repeat(${columns.length}, minmax(0, 4.5rem))`,
        gridTemplateRows: "1.25rem",
      }}
    >
      <span />
      {columns.map(({ period }, position) => {
        const age = columns.length - 1 - position;
        return (
          <span
            key={period}
            className={`flex justify-center whitespace-nowrap ${age % (2 * PERIODS_PER_LABEL) ? "max-md:invisible" : ""}`}
          >
            {age % PERIODS_PER_LABEL === 0 && formatInteger(period)}
          </span>
        );
      })}
      {Array.from({ length: shardCount }, (_, shard) => [
        <span key={shard} className="flex items-center justify-end pr-1.5">
          {(roomy || shard % 5 === 0) && shard}
        </span>,
        ...columns.map(({ period, complete, byShard }) => {
          const collation = byShard.get(shard);
          const tile = tileOf(collation, complete);
          const Tile = collation ? "a" : "span";
          return (
            <Tile
              key={`${shard}/${period}`}
              {...(collation && { href: `/shards/${shard}/${period}`, tabIndex: -1 })}
              title={`Shard ${shard}, period ${period}: ${tile.toLowerCase()}`}
              className={`rounded-xs ${TILES[tile]}`}
            />
          );
        }),
      ])}
    </div>
  );
}
