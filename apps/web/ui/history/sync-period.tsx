import { capitalize } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { SyncPeriod } from "../../server/api/sync-committees/router.ts";
import { Badge } from "../badge.tsx";

const TONES = { next: "info", current: "good", past: "plain" } as const;

export function PeriodBadges({ period: { status, fully_indexed } }: { period: SyncPeriod }) {
  return (
    <span className="inline-flex gap-1.5">
      <Badge tone={TONES[status]}>{capitalize(status)}</Badge>
      {!fully_indexed && <Badge tone="caution">Partly indexed</Badge>}
    </span>
  );
}

export function describeEpochs({ first_epoch, last_epoch }: SyncPeriod): string {
  return `${formatInteger(first_epoch)} to ${formatInteger(last_epoch)}`;
}
