import { formatInteger } from "../../format/numbers.ts";
import type { Bid } from "../../server/api/builders/bids.ts";
import type { BuilderRequest, BuilderWithdrawal } from "../../server/api/builders/operations.ts";
import type { Builder } from "../../server/api/builders/registry.ts";
import { Coins, RoughCoins } from "../amounts.tsx";
import { ACCEPTED_COLUMN } from "../history/requests.tsx";
import { EpochLink, ValidatorLink } from "../links.tsx";
import type { Column } from "../table.tsx";
import { Absent, Hex } from "../values.tsx";
import { BuilderBadge, BuilderLink, PayloadBadge, PaymentBadge } from "./badges.tsx";

export const BUILDER_COLUMN: Column<{ builder_index: number | null }> = {
  heading: "Builder",
  cell: ({ builder_index }) => <BuilderLink index={builder_index} />,
};

const KEY_COLUMN: Column<{ pubkey: string }> = {
  heading: "Public key",
  wideOnly: true,
  cell: ({ pubkey }) => <Hex value={pubkey} what="public key" short href={`/search?q=${pubkey}`} />,
};

function addressColumn(heading: string): Column<{ address: string }> {
  return { heading, wideOnly: true, cell: ({ address }) => <Hex value={address} what="address" short /> };
}

export const REGISTRY_COLUMNS: Column<Builder>[] = [
  { heading: "Builder", cell: ({ index }) => <BuilderLink index={index} /> },
  KEY_COLUMN,
  { heading: "Status", cell: ({ status }) => <BuilderBadge status={status} /> },
  addressColumn("Address"),
  {
    heading: "Joined in epoch",
    wideOnly: true,
    alignRight: true,
    cell: (row) => <EpochLink epoch={row.deposit_epoch} />,
  },
  { heading: "Balance", alignRight: true, cell: ({ balance }) => <Coins gwei={balance} /> },
];

export const BID_COLUMNS: Column<Bid>[] = [
  { heading: "Proposer", wideOnly: true, cell: ({ proposer_index }) => <ValidatorLink index={proposer_index} /> },
  BUILDER_COLUMN,
  { heading: "Payload", cell: ({ payload }) => <PayloadBadge payload={payload} /> },
  { heading: "Payment", wideOnly: true, cell: ({ payment }) => <PaymentBadge payment={payment} /> },
  {
    heading: "Bid",
    alignRight: true,
    cell: ({ value }) => (value === "0" ? <Absent /> : <RoughCoins gwei={value} decimals={4} />),
  },
];

export const WITHDRAWAL_COLUMNS: Column<BuilderWithdrawal>[] = [
  { heading: "Number", wideOnly: true, cell: ({ index }) => formatInteger(index) },
  BUILDER_COLUMN,
  { heading: "For", wideOnly: true, cell: ({ kind }) => (kind === "payment" ? "A bid" : "Its exit") },
  addressColumn("To"),
  { heading: "Amount", alignRight: true, cell: ({ amount }) => <Coins gwei={amount} /> },
];

export const REQUEST_COLUMNS: Column<BuilderRequest>[] = [
  { heading: "Request", cell: ({ kind }) => (kind === "deposit" ? "Deposit" : "Exit") },
  KEY_COLUMN,
  addressColumn("Address"),
  ACCEPTED_COLUMN,
  { heading: "Amount", alignRight: true, cell: ({ amount }) => (amount ? <Coins gwei={amount} brief /> : <Absent />) },
];
