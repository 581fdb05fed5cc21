import { capitalize } from "../../format/labels.ts";
import type { ConsolidationOutcome } from "../../server/api/operations/requests.ts";
import { Coins } from "../../ui/amounts.tsx";
import { Badge, type Tone } from "../../ui/badge.tsx";
import { operationsPage, ValidatorOrKey } from "../../ui/history/operations-page.tsx";
import { SENDER_COLUMN } from "../../ui/history/requests.tsx";
import { Absent } from "../../ui/values.tsx";

export const metadata = { title: "Consolidations" };

const TONES: Record<ConsolidationOutcome, Tone> = {
  completed: "good",
  pending: "caution",
  dropped: "bad",
  ignored: "bad",
  unknown: "plain",
};

export default operationsPage({
  title: "Consolidations",
  note: "Requests to move one validator's stake into another, or to make it compound. One is dropped if its source is slashed meanwhile.",
  path: "/consolidations",
  what: "consolidations",
  list: "consolidations",
  columns: [
    { heading: "Source", cell: (row) => <ValidatorOrKey index={row.source_index} pubkey={row.source_pubkey} /> },
    {
      heading: "Target",
      cell: (row) =>
        row.kind === "consolidation" ? (
          <ValidatorOrKey index={row.target_index} pubkey={row.target_pubkey} />
        ) : (
          <Absent>Itself, to compound</Absent>
        ),
    },
    SENDER_COLUMN,
    { heading: "Outcome", cell: ({ outcome }) => <Badge tone={TONES[outcome]}>{capitalize(outcome)}</Badge> },
    {
      heading: "Moved",
      alignRight: true,
      wideOnly: true,
      cell: ({ amount }) => (amount ? <Coins gwei={amount} brief /> : <Absent />),
    },
  ],
});
