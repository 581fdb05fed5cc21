import { credentialsLabel } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { StatusChange, ValidatorSummary } from "../../server/routers/validators.ts";
import { ValidatorBadge } from "../chain/badges.tsx";
import { EpochLink, SlotLink } from "../links.tsx";
import { Field, Fields, Section } from "../sections.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, Hex, Time } from "../values.tsx";

const HISTORY_COLUMNS: Column<StatusChange>[] = [
  { heading: "Status", cell: ({ status }) => <ValidatorBadge status={status} /> },
  { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Slot", cell: ({ slot }) => <SlotLink slot={slot} /> },
  { heading: "Time (UTC)", alignRight: true, cell: ({ time }) => <Time value={time} /> },
];

const ADDRESS_DIGITS = 40;

export function ValidatorRecord({ validator, history }: { validator: ValidatorSummary; history: StatusChange[] }) {
  const credentials = validator.withdrawal_credentials;
  const milestones = {
    "Eligible from": validator.activation_eligibility_epoch,
    Activation: validator.activation_epoch,
    Exit: validator.exit_epoch,
    Withdrawable: validator.withdrawable_epoch,
  };
  return (
    <div className="grid gap-x-4 gap-y-8 lg:grid-cols-2">
      <Section title="Record" note="As of the indexed head.">
        <Fields>
          <Field label="Credentials">
            <Hex value={credentials} what="withdrawal credentials" short />{" "}
            <Absent>{credentialsLabel(credentials)}</Absent>
          </Field>
          {/^0x0[12]/.test(credentials) && (
            <Field label="Withdrawal address">
              <Hex value={`0x${credentials.slice(-ADDRESS_DIGITS)}`} what="withdrawal address" short />
            </Field>
          )}
          {Object.entries(milestones).map(([label, epoch]) => (
            <Field key={label} label={label}>
              {epoch === null ? <Absent>Not scheduled</Absent> : `Epoch ${formatInteger(epoch)}`}
            </Field>
          ))}
        </Fields>
      </Section>
      <Section title="Status history" note="From when the index first knew this validator.">
        <Table label="Status history" columns={HISTORY_COLUMNS} rows={history} />
      </Section>
    </div>
  );
}
