import { formatCount, formatInteger, formatShare } from "../../format/numbers.ts";
import type { BlockDetails } from "../../server/api/blocks/details.ts";
import type { Packing } from "../../server/api/blocks/packing.ts";
import { Change } from "../amounts.tsx";
import { Breakdown } from "../meters.tsx";
import { Card } from "../sections.tsx";

const HEADLINE = "text-[1.375rem] font-semibold tracking-tight";

export function BlockRewards({ block: { rewards, canonical } }: { block: BlockDetails }) {
  if (!rewards) return null;
  const parts = Object.entries({
    Votes: rewards.attestations,
    "Sync aggregate": rewards.sync_aggregate,
    "Proposer slashings": rewards.proposer_slashings,
    "Attester slashings": rewards.attester_slashings,
  })
    .filter(([, amount]) => amount !== "0")
    .map(([name, amount]) => ({ name, amount, value: <Change gwei={amount} /> }));
  return (
    <Card title={canonical ? "Proposer's reward" : "Reward forgone"} note="Without execution-layer tips and MEV.">
      <p className={HEADLINE}>
        <Change gwei={rewards.total} income={canonical} unit />
      </p>
      {parts.length > 0 && <Breakdown parts={parts} />}
    </Card>
  );
}

export function BlockPacking({ packing: { included, available, prior_skip_slots } }: { packing: Packing }) {
  return (
    <Card title="Packing" note="New votes, against those still due from the last epoch's worth of slots.">
      <p className={HEADLINE}>{formatShare(included, available) ?? "None were waiting"}</p>
      <p className="text-muted">
        It included {formatCount(included, "new vote")}, of {formatInteger(available)} due.
        {included > available && " Some were older than that."}
        {prior_skip_slots > 0 && ` It follows ${formatCount(prior_skip_slots, "empty slot")}.`}
      </p>
    </Card>
  );
}
