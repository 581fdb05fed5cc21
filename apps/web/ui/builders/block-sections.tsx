import { formatInteger } from "../../format/numbers.ts";
import type { Bid } from "../../server/api/builders/bids.ts";
import type { GloasBlock, PayloadAttestation } from "../../server/api/builders/block.ts";
import { Coins } from "../amounts.tsx";
import { SlotLink } from "../links.tsx";
import { Meter } from "../meters.tsx";
import { Notice } from "../notices.tsx";
import { Card, Field, Fields, Section } from "../sections.tsx";
import { Table } from "../table.tsx";
import { Hex } from "../values.tsx";
import { BuilderLink, NOT_INCOME, PayloadBadge, PaymentBadge } from "./badges.tsx";
import { REQUEST_COLUMNS, WITHDRAWAL_COLUMNS } from "./columns.tsx";

const PAYLOAD_FATES: Record<Bid["payload"], string> = {
  included: "The next block built on it.",
  revealed: "No canonical block has built on it so far.",
  awaited: "Its envelope has not come yet.",
  skipped: "It was revealed, but the next block passed it over, so its transactions did not run.",
  withheld: "Its envelope never reached this index, and the chain did not build on it.",
};

const PAYMENT_REASONS = {
  built_on: "Owed because the payload was built on.",
  quorum: "Owed without the payload, because enough attesters saw the block.",
  no_quorum: "The payload was not built on, and too few attesters saw the block.",
  proposer_slashed: "The proposer was slashed while the payment was pending.",
};

export function BidSection({ bid }: { bid: Bid }) {
  const { payment } = bid;
  return (
    <Section title="Bid" note={payment ? NOT_INCOME : "The block commits to a payload, which follows in an envelope."}>
      <Fields>
        <Field label="Builder">
          <BuilderLink index={bid.builder_index} />
        </Field>
        <Field label="Payload">
          <PayloadBadge payload={bid.payload} /> <span className="text-muted">{PAYLOAD_FATES[bid.payload]}</span>
        </Field>
        {bid.builder_index !== null && (
          <Field label="Value">
            <Coins gwei={bid.value} />
          </Field>
        )}
        {payment && (
          <Field label="Payment">
            <p>
              <PaymentBadge payment={payment} />{" "}
              {payment.paid_slot !== null && (
                <>
                  in slot <SlotLink slot={payment.paid_slot} />.{" "}
                </>
              )}
              <span className="text-muted">{payment.reason && PAYMENT_REASONS[payment.reason]}</span>
            </p>
          </Field>
        )}
        {bid.execution_payment !== "0" && (
          <Field label="Promised besides">
            <Coins gwei={bid.execution_payment} /> <span className="text-muted">The protocol does not enforce it.</span>
          </Field>
        )}
        <Field label="Pays to">
          <Hex value={bid.fee_recipient} what="bid's fee recipient" />
        </Field>
        <Field label="Payload hash">
          <Hex value={bid.block_hash} what="bid's block hash" />
        </Field>
        <Field label="Builds on">
          <Hex value={bid.parent_hash} what="bid's parent hash" href={`/search?q=${bid.parent_hash}`} />
        </Field>
      </Fields>
    </Section>
  );
}

/** Aggregates can overlap, so a seat counts once. */
function countSeats(votes: readonly PayloadAttestation[]): number {
  const seats = votes.reduce((all, vote) => all | BigInt(vote.seats), 0n);
  return seats.toString(2).replaceAll("0", "").length;
}

export function PayloadVotes({ block: { payload_votes: votes, committee_size } }: { block: GloasBlock }) {
  const answers = votes && {
    "Payload in time": countSeats(votes.filter((vote) => vote.payload_present)),
    "Payload missing": countSeats(votes.filter((vote) => !vote.payload_present)),
    "Blobs available": countSeats(votes.filter((vote) => vote.blob_data_available)),
  };
  return (
    <Card
      title="Payload attestations"
      note={`By the ${formatInteger(committee_size)} seats of the timeliness committee.`}
    >
      {answers ? (
        <dl className="space-y-2">
          {Object.entries(answers).map(([answer, seats]) => (
            <div key={answer} className="flex items-center justify-between gap-3">
              <dt className="text-muted">{answer}</dt>
              <dd>
                <Meter part={seats} whole={committee_size} color={answer === "Payload missing" ? "red" : "mark"} />
              </dd>
            </div>
          ))}
        </dl>
      ) : (
        <p className="text-muted">Only a canonical child in the very next slot can carry them.</p>
      )}
    </Card>
  );
}

export function BuilderOperations({ block: { builder_requests, builder_withdrawals } }: { block: GloasBlock }) {
  return (
    <>
      {builder_requests.length > 0 && (
        <Section title="Builder requests" note="From the parent's payload. They take effect in this block.">
          <Table label="Builder requests" columns={REQUEST_COLUMNS} rows={builder_requests} />
        </Section>
      )}
      {builder_withdrawals === null && (
        <Notice>This block's withdrawals are not indexed: from Gloas on, only a replayed state tells them.</Notice>
      )}
      {builder_withdrawals && builder_withdrawals.length > 0 && (
        <Section
          title="Builder payments"
          note="Taken from builders' balances in this block, for earlier bids or an exit."
        >
          <Table label="Builder payments" columns={WITHDRAWAL_COLUMNS} rows={builder_withdrawals} />
        </Section>
      )}
    </>
  );
}
