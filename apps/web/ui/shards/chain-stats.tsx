import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { ShardTotals } from "../../server/api/shards/shards.ts";
import { Stat } from "../sections.tsx";
import { Absent } from "../values.tsx";

/** Three figures over these shards. Without a body, the load is unknown and not zero. */
export function ChainStats({ shards }: { shards: readonly ShardTotals[] }) {
  const total = (name: Exclude<keyof ShardTotals, "head_period">) => shards.reduce((sum, row) => sum + row[name], 0);
  const hasBodies = total("available") > 0;
  return (
    <>
      <Stat label="Canonical collations" detail={`of ${formatCount(total("collations"), "header")}`}>
        {formatInteger(total("chain_length"))}
      </Stat>
      <Stat label="With body" detail={hasBodies ? formatCount(total("chain_bytes"), "byte") : "none is imported"}>
        {formatInteger(total("available"))}
      </Stat>
      <Stat label="Transactions" detail={hasBodies ? "in those bodies" : "not known without bodies"}>
        {hasBodies ? formatInteger(total("transactions")) : <Absent />}
      </Stat>
    </>
  );
}
