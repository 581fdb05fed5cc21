import { capitalize, credentialsLabel } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { BlockOperations } from "../../server/api/blocks/operations.ts";
import { Coins } from "../amounts.tsx";
import { Badge } from "../badge.tsx";
import { ValidatorLink } from "../links.tsx";
import { Section } from "../sections.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, AddressLink, Hex } from "../values.tsx";

/** Blobs have a section of their own. */
type Kind = Exclude<keyof BlockOperations, "blob_commitments">;
type Rows = { [K in Kind]: BlockOperations[K][number] };

interface Listing<Row> {
  title: string;
  note?: string;
  columns: Column<Row>[];
}

const VALIDATOR: Column<{ validator_index: number }> = {
  heading: "Validator",
  cell: ({ validator_index }) => <ValidatorLink index={validator_index} />,
};

const AMOUNT: Column<{ amount: string }> = {
  heading: "Amount",
  alignRight: true,
  cell: ({ amount }) => <Coins gwei={amount} />,
};

function hexColumn<Key extends string>(heading: string, key: Key): Column<Record<Key, string>> {
  return { heading, cell: (row) => <Hex value={row[key]} what={heading.toLowerCase()} short /> };
}

/** Links to a search, as the key may be no validator's. */
function keyColumn<Key extends string>(heading: string, key: Key): Column<Record<Key, string>> {
  return { heading, cell: (row) => <Hex value={row[key]} what="public key" short href={`/search?q=${row[key]}`} /> };
}

function addressColumn(heading: string): Column<{ address: string }> {
  return { heading, cell: ({ address }) => <AddressLink address={address} /> };
}

const REQUEST_NOTE = "Anyone can send a request, and the chain ignores one that breaks a rule.";

const OUTCOME: Column<{ accepted: boolean | null }> = {
  heading: "Outcome",
  cell: ({ accepted }) =>
    accepted === null ? (
      <Absent>not indexed</Absent>
    ) : (
      <Badge tone={accepted ? "good" : "plain"}>{accepted ? "Accepted" : "Ignored"}</Badge>
    ),
};

const LISTINGS: { [K in Kind]: Listing<Rows[K]> } = {
  slashings: {
    title: "Slashings",
    columns: [
      VALIDATOR,
      { heading: "Offence", cell: ({ kind }) => <Badge tone="bad">{capitalize(kind)} slashing</Badge> },
      {
        heading: "Evidence",
        cell: ({ evidence }) => (
          <details>
            <summary className="text-link">The two conflicting messages</summary>
            <pre className="mt-2 text-xs">{JSON.stringify(evidence, null, 2)}</pre>
          </details>
        ),
      },
    ],
  },
  deposits: {
    title: "Deposits",
    note: "The validator's statement shows when each was credited. A bad signature voids a first deposit, not a top-up.",
    columns: [
      keyColumn("Public key", "pubkey"),
      { heading: "From", cell: (row) => (row.source === "eth1" ? "Eth1 bridge" : `Request ${row.request_index}`) },
      hexColumn("Credentials", "withdrawal_credentials"),
      { heading: "Type", cell: (row) => credentialsLabel(row.withdrawal_credentials) },
      { heading: "Signature", cell: (row) => (row.valid_signature ? "Valid" : <Badge tone="caution">Invalid</Badge>) },
      AMOUNT,
    ],
  },
  voluntary_exits: {
    title: "Voluntary exits",
    columns: [VALIDATOR, { heading: "Valid from epoch", alignRight: true, cell: ({ epoch }) => formatInteger(epoch) }],
  },
  bls_changes: {
    title: "BLS-to-execution changes",
    columns: [VALIDATOR, hexColumn("Withdrawal key", "bls_pubkey"), addressColumn("New address")],
  },
  withdrawal_requests: {
    title: "Withdrawal requests",
    note: REQUEST_NOTE,
    columns: [
      keyColumn("Public key", "pubkey"),
      hexColumn("Sender", "source_address"),
      OUTCOME,
      { ...AMOUNT, cell: (row) => (row.amount === "0" ? "Full exit" : AMOUNT.cell(row)) },
    ],
  },
  consolidation_requests: {
    title: "Consolidation requests",
    note: REQUEST_NOTE,
    columns: [
      keyColumn("Source", "source_pubkey"),
      keyColumn("Target", "target_pubkey"),
      hexColumn("Sender", "source_address"),
      OUTCOME,
      {
        heading: "Asks for",
        cell: (row) => (row.source_pubkey === row.target_pubkey ? "Switch to compounding" : "Consolidation"),
      },
    ],
  },
  withdrawals: {
    title: "Withdrawals",
    columns: [
      { heading: "Index", cell: ({ index }) => formatInteger(index) },
      VALIDATOR,
      addressColumn("Address"),
      AMOUNT,
    ],
  },
};

function OperationList<K extends Kind>({ kind, rows }: { kind: K; rows: Rows[K][] }) {
  const { title, note, columns } = LISTINGS[kind];
  if (rows.length === 0) return null;
  return (
    <Section title={title} note={note}>
      <Table label={title} columns={columns} rows={rows} />
    </Section>
  );
}

export function Operations({ operations }: { operations: BlockOperations }) {
  const kinds = Object.keys(LISTINGS) as Kind[];
  return kinds.map((kind) => <OperationList key={kind} kind={kind} rows={operations[kind]} />);
}
