import { formatCount } from "../../format/numbers.ts";
import type { RecentMisses } from "../../server/api/monitor/duties.ts";
import type { PeriodFigures } from "../../server/api/monitor/figures.ts";
import { Change } from "../amounts.tsx";
import { CAUSE_COLORS, CauseBreakdown } from "../chain/causes.tsx";
import type { Color } from "../colors.ts";
import { Breakdown, type Part } from "../meters.tsx";
import { Card } from "../sections.tsx";

const NOTHING_MISSED = <p className="text-muted">Nothing was missed.</p>;

function part(name: string, color: Color, amount: string, note?: string): Part {
  return { name, color, amount, value: <Change gwei={-BigInt(amount)} unit />, note };
}

function Causes({ parts }: { parts: Part[] }) {
  const costly = parts.filter(({ amount }) => BigInt(amount) > 0n);
  return costly.length > 0 ? <Breakdown parts={costly} /> : NOTHING_MISSED;
}

export function MissedIncome({ figures, periodName }: { figures: PeriodFigures; periodName: string }) {
  const missedBlocks = `${formatCount(figures.proposals_missed, "block")} at the mean reward; an estimate`;
  return (
    <Card title={`Missed income: ${periodName.toLowerCase()}`} note="Rewards forgone and penalties paid.">
      <Causes
        parts={[
          part("Votes", "red", figures.missed_attestations),
          part("Sync committee", CAUSE_COLORS.sync_missed, figures.missed_sync_committee),
          part("Inactivity leak", CAUSE_COLORS.leak, figures.missed_inactivity),
          part("Slashing", CAUSE_COLORS.slashed, figures.missed_slashing),
          part("Proposals", "grey", figures.missed_proposals_estimate, missedBlocks),
        ]}
      />
    </Card>
  );
}

export function RecentCauses({ epochs, causes }: RecentMisses) {
  return (
    <Card title={`Missed income: last ${formatCount(epochs, "epoch")}`} note="Each miss by its exact cause.">
      {causes.length > 0 ? <CauseBreakdown causes={causes} /> : NOTHING_MISSED}
    </Card>
  );
}
