import { required } from "@core/errors.ts";
import { credentialsLabel } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { StatusChange } from "../../server/api/validators/router.ts";
import { ValidatorBadge } from "../chain/badges.tsx";
import { EpochLink, Link, SlotLink } from "../links.tsx";
import { Card, Columns, Field, Fields, Section } from "../sections.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, AddressLink, Hex, Time } from "../values.tsx";
import type { ValidatorContext } from "./validator-page.tsx";
import { timeOfEpoch } from "./windows.ts";

const HISTORY_COLUMNS: Column<StatusChange>[] = [
  { heading: "Status", cell: ({ status }) => <ValidatorBadge status={status} /> },
  { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Slot", cell: ({ slot }) => <SlotLink slot={slot} /> },
  { heading: "Time (UTC)", alignRight: true, wideOnly: true, cell: ({ time }) => <Time value={time} /> },
];

const OPERATIONS = {
  Deposits: "/deposits",
  Withdrawals: "/withdrawals",
  Exits: "/exits",
  Slashings: "/slashings",
  "BLS changes": "/bls-changes",
  Consolidations: "/consolidations",
};

export function LifeCycle({ status, validator }: ValidatorContext) {
  const milestones = {
    Eligible: validator.activation_eligibility_epoch,
    Activation: validator.activation_epoch,
    Exit: validator.exit_epoch,
    Withdrawable: validator.withdrawable_epoch,
  };
  return (
    <Card title="Life cycle">
      <ol className="grid grid-cols-2 gap-x-1.5 gap-y-4 md:grid-cols-4">
        {Object.entries(milestones).map(([name, epoch]) => {
          const reached = epoch !== null && epoch <= (status.head_epoch ?? 0);
          return (
            <li key={name}>
              <div
                className={`mb-2 h-1.5 rounded-full ${reached ? "bg-mark" : epoch === null ? "bg-wash" : "bg-amber"}`}
              />
              <div className="font-medium">{name}</div>
              {epoch === null ? (
                <Absent>Not scheduled</Absent>
              ) : (
                <>
                  <div>
                    {reached ? "Epoch" : "Due in epoch"} {formatInteger(epoch)}
                  </div>
                  <div className="text-xs">
                    <Time value={timeOfEpoch(required(status.network, "the network"), epoch)} />
                  </div>
                </>
              )}
            </li>
          );
        })}
      </ol>
    </Card>
  );
}

export function ValidatorRecord({ validator, history }: ValidatorContext) {
  const { index, withdrawal_credentials: credentials, withdrawal_address: address } = validator;
  return (
    <Columns>
      <Section title="Record" note="As of the indexed head.">
        <Fields>
          <Field label="Credentials">
            <Hex value={credentials} what="withdrawal credentials" short />{" "}
            <Absent>{credentialsLabel(credentials)}</Absent>
          </Field>
          <Field label="Withdrawal address">
            {address ? <AddressLink address={address} /> : <Absent>Not set</Absent>}
          </Field>
          <Field label="Operations">
            <span className="flex flex-wrap gap-x-4 gap-y-1">
              {Object.entries(OPERATIONS).map(([name, path]) => (
                <Link key={name} href={withQuery(path, { validator: index })}>
                  {name}
                </Link>
              ))}
            </span>
          </Field>
        </Fields>
      </Section>
      <Section title="Status history" note="From when the index first knew this validator.">
        <Table label="Status history" columns={HISTORY_COLUMNS} rows={history} />
      </Section>
    </Columns>
  );
}
