import { Check, X } from "lucide-react";
import { formatCount } from "../../format/numbers.ts";
import type { AttestationOutcome } from "../../server/api/ledger/votes.ts";
import { Change } from "../amounts.tsx";
import { Badge } from "../badge.tsx";
import { EpochLink, SlotLink, ValidatorLink } from "../links.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent } from "../values.tsx";
import { Losses } from "./causes.tsx";

function Inclusion({ included, inclusion_slot, slot }: AttestationOutcome) {
  if (included === null) return <Absent>not known</Absent>;
  if (!included) return <Badge tone="bad">Never</Badge>;
  if (inclusion_slot === null) return <Absent>before the index starts</Absent>;
  const lateness = inclusion_slot - slot - 1;
  return (
    <>
      <SlotLink slot={inclusion_slot} />{" "}
      {lateness > 0 && <span className="text-xs text-caution">+{formatCount(lateness, "slot")}</span>}
    </>
  );
}

function outcome(heading: string, part: "source" | "target" | "head"): Column<AttestationOutcome> {
  return {
    heading,
    wideOnly: true,
    cell: (vote) =>
      vote[part] ? (
        <Check role="img" aria-label="Counted" className="size-4 text-gain" />
      ) : (
        <X role="img" aria-label="Missed" className="size-4 text-loss" />
      ),
  };
}

const SUBJECTS: Record<"epoch" | "validator", Column<AttestationOutcome>> = {
  epoch: { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  validator: { heading: "Validator", cell: ({ validator_index }) => <ValidatorLink index={validator_index} /> },
};

const COLUMNS: Column<AttestationOutcome>[] = [
  { heading: "Duty slot", wideOnly: true, cell: ({ slot }) => <SlotLink slot={slot} /> },
  { heading: "Committee", wideOnly: true, cell: ({ committee_index }) => committee_index },
  { heading: "Included in", wideOnly: true, cell: (vote) => <Inclusion {...vote} /> },
  outcome("Source", "source"),
  outcome("Target", "target"),
  outcome("Head", "head"),
  { heading: "Reward (gwei)", alignRight: true, cell: ({ reward }) => <Change gwei={reward} income /> },
  { heading: "Shortfall (gwei)", cell: ({ losses }) => <Losses losses={losses} /> },
];

/** One validator's votes by epoch, or one epoch's by validator. */
export function VotesTable({ votes, by }: { votes: AttestationOutcome[]; by: keyof typeof SUBJECTS }) {
  return <Table label="Votes" columns={[SUBJECTS[by], ...COLUMNS]} rows={votes} />;
}
