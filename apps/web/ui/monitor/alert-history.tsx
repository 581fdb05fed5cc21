import { formatCount } from "../../format/numbers.ts";
import type { Alert } from "../../server/api/monitor/alerts.ts";
import { Badge, type Tone } from "../badge.tsx";
import { Empty } from "../notices.tsx";
import { Time } from "../values.tsx";

function toneOf({ kind, corrects }: Alert): Tone {
  if (corrects !== null || kind === "test") return "plain";
  if (/^(slashed|offline|proposal_missed|not_finalizing|index_stalled)$/.test(kind)) return "bad";
  if (/^(online|proposal_made|finalizing|index_resumed)$/.test(kind)) return "good";
  return kind.endsWith("_upcoming") ? "info" : "caution";
}

function Delivery({ target, state, attempts, last_error }: Alert["deliveries"][number]) {
  const tries = formatCount(attempts, "attempt");
  const outcome = {
    sent: attempts > 1 ? `sent, in ${tries}` : "sent",
    pending: attempts > 0 ? `trying again after ${tries}: ${last_error}` : "waiting",
    failed: `given up after ${tries}: ${last_error}`,
  }[state];
  return (
    <li className={{ sent: "text-muted", pending: "text-caution", failed: "text-loss" }[state]}>
      {target ?? "A target"}: {outcome}
    </li>
  );
}

export function AlertHistory({ alerts }: { alerts: Alert[] }) {
  if (alerts.length === 0) return <Empty>No alert has been raised.</Empty>;
  return (
    <ol aria-label="Alerts" className="sheet divide-y divide-rule">
      {alerts.map((alert) => (
        <li key={alert.id} className="space-y-1 px-4 py-3 wrap-anywhere sm:px-5">
          <div className="flex flex-wrap items-baseline gap-x-3 gap-y-1">
            <h3 className="font-medium">{alert.title}</h3>
            <Badge tone={toneOf(alert)}>{alert.corrects === null ? alert.kind : "correction"}</Badge>
            <span className="text-xs sm:ml-auto">
              <Time value={alert.created_at} zone />
            </span>
          </div>
          <p className="whitespace-pre-line text-muted">{alert.text}</p>
          <ul className="flex flex-wrap gap-x-4 text-xs empty:hidden">
            {alert.deliveries.map((delivery, position) => (
              <Delivery key={position} {...delivery} />
            ))}
          </ul>
        </li>
      ))}
    </ol>
  );
}
