import { formatCount, formatInteger } from "../../../../../format/numbers.ts";
import { withQuery } from "../../../../../format/urls.ts";
import { Checkpoint } from "../../../../../ui/block/attestations.tsx";
import { indexPage, queryValue, type RouteProps } from "../../../../../ui/index-page.tsx";
import { BlockLink, Link, SlotLink } from "../../../../../ui/links.tsx";
import { Choices } from "../../../../../ui/navigation.tsx";
import { Card, Field, Fields, PageHeading, Section } from "../../../../../ui/sections.tsx";
import { Hex } from "../../../../../ui/values.tsx";

type Route = RouteProps<"id" | "position">;

export async function generateMetadata({ params }: Route) {
  return { title: `Attestation ${(await params).position}` };
}

function Members({ title, note, members }: { title: string; note?: string; members: { validator_index: number }[] }) {
  const indices = members.map((member) => member.validator_index).sort((a, b) => a - b);
  return (
    <Card title={`${title}: ${formatInteger(indices.length)}`} note={note}>
      <ul className="grid grid-cols-[repeat(auto-fill,minmax(4.75rem,1fr))] gap-1.5">
        {indices.map((index) => (
          <li key={index}>
            <Link
              href={`/validators/${index}`}
              className="block rounded-md bg-wash py-1 text-center text-link hover:underline"
            >
              {index}
            </Link>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export default async function AttestationPage(route: Route) {
  const { id, position } = await route.params;
  const asked = await queryValue(route, "committee");
  return indexPage(async (api) => {
    const { data: block } = await api.blocks.get({ block_id: id });
    const { attestation, committee, data } = await api.blocks.attesters({
      block_id: block.root,
      position,
      committee: asked,
    });
    const blockPath = `/slots/${block.canonical ? block.slot : block.root}`;
    const pathOf = (index: number) =>
      withQuery(`${blockPath}/attestations/${attestation.position}`, { committee: index });
    const tabs = Object.fromEntries(attestation.committees.map((index) => [index, pathOf(index)]));
    const { signed = [], absent = [] } = Object.groupBy(data, (member) => (member.signed ? "signed" : "absent"));
    return (
      <>
        <PageHeading
          title={`Attestation ${attestation.position}`}
          note={
            <p>
              An aggregate of {formatCount(attestation.vote_count, "vote")} in the{" "}
              {block.canonical ? "block" : "orphan"} of <Link href={blockPath}>slot {formatInteger(block.slot)}</Link>.
            </p>
          }
        />
        <Fields>
          <Field label="For slot">
            <SlotLink slot={attestation.slot} />
          </Field>
          <Field label="Head">
            <BlockLink root={attestation.head_root} />
          </Field>
          <Field label="Source epoch">
            <Checkpoint {...attestation.source} />
          </Field>
          <Field label="Target epoch">
            <Checkpoint {...attestation.target} />
          </Field>
          <Field label="Aggregation bits">
            <Hex value={attestation.aggregation_bits} what="aggregation bits" short />
          </Field>
        </Fields>
        <Section
          title={`Committee ${committee}`}
          actions={
            attestation.committees.length > 1 && <Choices label="Committee" tabs={tabs} current={String(committee)} />
          }
        >
          <Members title="Signed" members={signed} />
          {absent.length > 0 && (
            <Members title="Not in this aggregate" note="Their votes may be in another." members={absent} />
          )}
        </Section>
      </>
    );
  });
}
