import { formatInteger } from "../../../format/numbers.ts";
import { Coins } from "../../../ui/amounts.tsx";
import { BidStats, renderActivity } from "../../../ui/builders/activity.tsx";
import { BuilderBadge, NOT_INCOME } from "../../../ui/builders/badges.tsx";
import { indexPage, queryValues, type RouteProps } from "../../../ui/index-page.tsx";
import { EpochLink } from "../../../ui/links.tsx";
import { Field, Fields, PageHeading } from "../../../ui/sections.tsx";
import { Hex } from "../../../ui/values.tsx";

export async function generateMetadata({ params }: RouteProps<"index">) {
  return { title: `Builder ${(await params).index}` };
}

export default async function BuilderPage(route: RouteProps<"index">) {
  const query = await queryValues(route, "list", "cursor");
  return indexPage(async (api) => {
    const { data: builder } = await api.builders.get(await route.params);
    const { index, withdrawable_epoch } = builder;
    return (
      <>
        <PageHeading title={`Builder ${index}`} note={NOT_INCOME}>
          <BuilderBadge status={builder.status} />
        </PageHeading>
        <BidStats summary={(await api.builders.summary({ builder: index })).data} ofOne />
        <Fields>
          <Field label="Balance">
            <Coins gwei={builder.balance} />
          </Field>
          <Field label="Public key">
            <Hex value={builder.pubkey} what="public key" />
          </Field>
          <Field label="Address">
            <Hex value={builder.address} what="address" />
          </Field>
          <Field label="Joined in epoch">
            <EpochLink epoch={builder.deposit_epoch} />
            <p className="text-xs text-muted">Indices are reused: bids from before then would be another builder's.</p>
          </Field>
          {withdrawable_epoch !== null && (
            <Field label="Withdrawable in">Epoch {formatInteger(withdrawable_epoch)}</Field>
          )}
        </Fields>
        {await renderActivity(api, { path: `/builders/${index}`, builder: index, ...query })}
      </>
    );
  });
}
