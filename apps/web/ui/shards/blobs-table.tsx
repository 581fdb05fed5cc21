import { bytesAsText } from "../../format/bytes.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { CollationBlob } from "../../server/api/shards/bodies.ts";
import { Badge } from "../badge.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, Hex, UntrustedText } from "../values.tsx";

/** A blob may be a megabyte. The API has all of it. */
const MAX_BYTES_SHOWN = 256;

const sizeOf = (hex: string) => hex.length / 2 - 1;

/** Shows bytes as hex, and also as text if they are valid UTF-8. */
function Data({ hex }: { hex: string }) {
  const start = hex.slice(0, 2 + 2 * MAX_BYTES_SHOWN);
  const isCut = start !== hex;
  // A cut may fall inside a character.
  const text = bytesAsText(start).replace(isCut ? /\ufffd$/ : /$/, "");
  return (
    <span className="flex min-w-44 flex-col whitespace-normal wrap-anywhere">
      {text !== "" && !text.includes("\ufffd") && <UntrustedText hex={start} />}
      <span className="text-muted">
        <Hex value={start} what={isCut ? "the first bytes" : "bytes"} short />
        {isCut && ` (the first ${MAX_BYTES_SHOWN} bytes)`}
      </span>
    </span>
  );
}

/** Formats an integer amount exactly, in a unit with `decimals` decimal places. */
function inUnits(amount: string, decimals: number): string {
  const digits = amount.padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${formatInteger(digits.slice(0, point))}${`.${digits.slice(point)}`.replace(/\.?0*$/, "")}`;
}

function figure(heading: string, field: "value" | "gas" | "gas_price" | "nonce", decimals = 0): Column<CollationBlob> {
  const cell = ({ transaction }: CollationBlob) => (transaction ? inUnits(transaction[field], decimals) : <Absent />);
  return { heading, alignRight: true, wideOnly: field !== "value", cell };
}

const COLUMNS: Column<CollationBlob>[] = [
  { heading: "Blob", cell: ({ position }) => position },
  {
    heading: "To",
    cell: ({ transaction, skip_evm }) => (
      <>
        {!transaction && <Absent>No transaction</Absent>}
        {transaction && (transaction.to ? <Hex value={transaction.to} what="recipient" short /> : "A new contract")}{" "}
        {skip_evm && <Badge tone="plain">Skips the EVM</Badge>}
      </>
    ),
  },
  figure("Ether", "value", 18),
  figure("Gas", "gas"),
  figure("Gas price (gwei)", "gas_price", 9),
  figure("Nonce", "nonce"),
  {
    heading: "Data",
    cell: ({ data, transaction }) =>
      transaction?.input === "0x" ? <Absent /> : <Data hex={transaction?.input ?? data} />,
  },
  { heading: "Bytes", alignRight: true, cell: ({ data }) => formatInteger(sizeOf(data)) },
];

export function BlobsTable({ blobs, empty }: { blobs: CollationBlob[]; empty: string }) {
  return <Table label="Blobs" columns={COLUMNS} rows={blobs} empty={empty} />;
}
