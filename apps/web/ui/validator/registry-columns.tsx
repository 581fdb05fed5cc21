import { credentialsLabel } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { ValidatorRecord, ValidatorSummary } from "../../server/api/validators/summaries.ts";
import { Coins } from "../amounts.tsx";
import { Badge } from "../badge.tsx";
import { ValidatorBadge } from "../chain/badges.tsx";
import { ValidatorLink } from "../links.tsx";
import type { Column } from "../table.tsx";
import { Absent, AddressLink, Hex } from "../values.tsx";

const epochOrAbsent = (epoch: number | null) => (epoch === null ? <Absent /> : formatInteger(epoch));

/** Adds a "Slashed" badge, as the Beacon API's statuses stop showing a slashing once a validator is withdrawable. */
export function Standing({ status, slashed }: Pick<ValidatorRecord, "status" | "slashed">) {
  return (
    <>
      <ValidatorBadge status={status} /> {slashed && !status.endsWith("_slashed") && <Badge tone="bad">Slashed</Badge>}
    </>
  );
}

export const RECORD_COLUMNS = {
  index: { heading: "Validator", cell: ({ index }) => <ValidatorLink index={index} /> },
  pubkey: {
    heading: "Public key",
    wideOnly: true,
    cell: ({ pubkey }) => <Hex value={pubkey} what="public key" short />,
  },
  status: { heading: "Status", cell: ({ status, slashed }) => <Standing status={status} slashed={slashed} /> },
  effective_balance: {
    heading: "Effective",
    alignRight: true,
    cell: (row) => <Coins gwei={row.effective_balance} brief />,
  },
  credentials: { heading: "Credentials", wideOnly: true, cell: (row) => credentialsLabel(row.withdrawal_credentials) },
  address: {
    heading: "Withdraws to",
    wideOnly: true,
    cell: ({ withdrawal_address: address, withdrawal_credentials: credentials }) => (
      <>
        <span title={credentialsLabel(credentials)} className="mr-2 font-mono text-xs text-muted">
          {credentials.slice(0, 4)}
        </span>
        {address ? <AddressLink address={address} /> : <Absent>{credentialsLabel(credentials)}</Absent>}
      </>
    ),
  },
  activation_epoch: { heading: "Activation", alignRight: true, cell: (row) => epochOrAbsent(row.activation_epoch) },
  exit_epoch: { heading: "Exit", alignRight: true, cell: (row) => epochOrAbsent(row.exit_epoch) },
} satisfies Record<string, Column<ValidatorRecord>>;

export const BALANCE_COLUMN: Column<ValidatorSummary> = {
  heading: "Balance",
  alignRight: true,
  cell: ({ balance }) => (balance ? <Coins gwei={balance} /> : <Absent>not indexed</Absent>),
};
