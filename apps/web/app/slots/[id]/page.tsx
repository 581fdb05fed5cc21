import { isForkAtLeast } from "../../../../../core/chain/chain-spec.ts";
import { shortHex } from "../../../format/bytes.ts";
import { formatInteger } from "../../../format/numbers.ts";
import type { BlockDetails } from "../../../server/api/blocks/details.ts";
import type { SlotStatus, SlotSummary } from "../../../server/api/slots/summaries.ts";
import { parseUint64 } from "../../../shared/ids.ts";
import type { Api } from "../../../shared/page-context.ts";
import { Attestations } from "../../../ui/block/attestations.tsx";
import { Blobs } from "../../../ui/block/blobs.tsx";
import { BlockPacking, BlockRewards } from "../../../ui/block/cards.tsx";
import { FirstSeen } from "../../../ui/block/first-seen.tsx";
import { Operations } from "../../../ui/block/operations.tsx";
import { BlockOverview } from "../../../ui/block/overview.tsx";
import { Payload } from "../../../ui/block/payload.tsx";
import { SyncSeats } from "../../../ui/block/sync-seats.tsx";
import { BidSection, BuilderOperations, PayloadVotes } from "../../../ui/builders/block-sections.tsx";
import { FinalityBadge, SlotBadge } from "../../../ui/chain/badges.tsx";
import { indexPage, type RouteProps, unlessNotIndexed } from "../../../ui/index-page.tsx";
import { BlockLink, EpochLink, SlotLink, ValidatorLink } from "../../../ui/links.tsx";
import { Pager } from "../../../ui/navigation.tsx";
import { Notice } from "../../../ui/notices.tsx";
import { Field, Fields, PageHeading } from "../../../ui/sections.tsx";
import { Absent, Time } from "../../../ui/values.tsx";

export async function generateMetadata({ params }: RouteProps<"id">) {
  const { id } = await params;
  return { title: parseUint64(id) === null ? `Block ${shortHex(id)}` : `Slot ${id}` };
}

function Heading({ of, status }: { of: SlotSummary | BlockDetails; status: SlotStatus }) {
  const steps = { Previous: of.slot > 0 && `/slots/${of.slot - 1}`, Next: `/slots/${of.slot + 1}` };
  return (
    <PageHeading
      title={`Slot ${formatInteger(of.slot)}`}
      note={
        <p>
          Epoch <EpochLink epoch={of.epoch} /> · <Time value={of.time} zone />
        </p>
      }
      actions={<Pager label="Neighbouring slots" steps={steps} />}
    >
      <SlotBadge status={status} />
      {status !== "orphaned" && <FinalityBadge finality={of.finalized ? "finalized" : "unfinalized"} />}
    </PageHeading>
  );
}

function Orphans({ orphans }: Pick<SlotSummary, "orphans">) {
  return orphans.map(({ root, proposer_index }) => (
    <Notice key={root} tone="caution">
      Validator <ValidatorLink index={proposer_index} /> proposed block <BlockLink root={root} /> for this slot, which
      lost fork choice.
    </Notice>
  ));
}

function EmptySlot({ slot }: { slot: SlotSummary }) {
  return (
    <>
      <Heading of={slot} status={slot.status} />
      <Orphans orphans={slot.orphans} />
      <Fields>
        <Field label="Block">The canonical chain has no block in this slot.</Field>
        <Field label="Scheduled proposer">
          {slot.proposer_index === null ? <Absent>Not indexed</Absent> : <ValidatorLink index={slot.proposer_index} />}
        </Field>
      </Fields>
    </>
  );
}

async function renderBlock(api: Api, block: BlockDetails) {
  const { root, body } = block;
  if (!body) {
    return (
      <>
        <Notice>This block is known from a state, by its header alone. Its body is not indexed.</Notice>
        <BlockOverview block={block} />
      </>
    );
  }
  const subject = { block_id: root };
  const attestations = await unlessNotIndexed(api.blocks.attestations(subject));
  const packing = await unlessNotIndexed(api.packing.get(subject));
  const { data: arrival } = await api.network.arrival({ root });
  const gloas = isForkAtLeast(block.fork, "gloas") ? (await api.builders.block(subject)).data : null;
  const { data: operations } = await api.blocks.operations(subject);
  const { data: blobs } = await api.blobs.ofBlock(subject);
  return (
    <>
      <div className="grid grid-cols-1 items-start gap-5 xl:grid-cols-[minmax(0,1fr)_20rem]">
        <div className="space-y-7">
          <BlockOverview block={block}>
            <FirstSeen arrival={arrival} />
          </BlockOverview>
          {gloas && <BidSection bid={gloas.bid} />}
          {body.execution_payload && <Payload payload={body.execution_payload} />}
          {blobs && <Blobs {...blobs} />}
        </div>
        <div className="space-y-5 xl:pt-9">
          <BlockRewards block={block} />
          {gloas && <PayloadVotes block={gloas} />}
          {packing && <BlockPacking packing={packing.data} />}
          {body.sync_aggregate && <SyncSeats aggregate={body.sync_aggregate} />}
        </div>
      </div>
      <Operations operations={operations} />
      {gloas && <BuilderOperations block={gloas} />}
      {attestations ? (
        <Attestations blockId={block.canonical ? String(block.slot) : root} attestations={attestations.data} />
      ) : (
        <Notice>The attestations of blocks this old are no longer kept.</Notice>
      )}
    </>
  );
}

export default async function SlotPage({ params }: RouteProps<"id">) {
  const { id } = await params;
  return indexPage(async (api) => {
    const slot = parseUint64(id) === null ? null : (await api.slots.get({ slot: id })).data;
    if (slot && !slot.block) return <EmptySlot slot={slot} />;
    const { data: block } = await api.blocks.get({ block_id: id });
    // A starting state's header can lie before the first indexed slot.
    const orphans = block.canonical && block.body ? (slot ?? (await api.slots.get(block)).data).orphans : [];
    return (
      <>
        <Heading of={block} status={block.canonical ? "proposed" : "orphaned"} />
        {!block.canonical && (
          <Notice tone="caution">
            This block lost fork choice, so nothing in it took effect and it paid no one. See what became of slot{" "}
            <SlotLink slot={block.slot} />.
          </Notice>
        )}
        <Orphans orphans={orphans} />
        {await renderBlock(api, block)}
      </>
    );
  });
}
