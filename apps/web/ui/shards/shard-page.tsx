import { DatabaseZap } from "lucide-react";
import type { ReactNode } from "react";
import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { Manager } from "../../server/api/shards/shards.ts";
import type { Api } from "../../shared/page-context.ts";
import { isNotIndexed } from "../api-errors.ts";
import { LiveRefresh } from "../frame/live-refresh.tsx";
import { indexPage } from "../index-page.tsx";
import { Tabs } from "../navigation.tsx";
import { Notice, PageMessage } from "../notices.tsx";
import { PageHeading } from "../sections.tsx";
import { Time } from "../values.tsx";

/** A smaller lag, in blocks, is not shown: it is the usual delay between polling the provider and applying the job. */
const LAG_WORTH_TELLING = 8;

/** Renders a collations page, with the range of execution blocks that is indexed. It refreshes at each beacon head. */
export function shardPage(render: (api: Api, manager: Manager) => Promise<ReactNode>): Promise<ReactNode> {
  return indexPage(async (api) => {
    const manager = await api.shards.manager();
    const content = await render(api, manager).catch((error) => {
      if (!isNotIndexed(error)) throw error;
      return (
        <PageMessage icon={DatabaseZap} title={error.message}>
          <p>This page updates itself as the index grows.</p>
        </PageMessage>
      );
    });
    return (
      <>
        {manager.notice && <Notice tone="caution">{manager.notice} Collations may be behind the chain.</Notice>}
        {content}
        <Coverage manager={manager} />
        <LiveRefresh headRoot={(await api.status()).head_root} />
      </>
    );
  });
}

function Coverage({ manager: { coverage, provider_head, start_block, demo } }: { manager: Manager }) {
  const lag = provider_head && coverage ? provider_head.block_number - coverage.last_block : null;
  return (
    <Notice>
      {coverage
        ? `This covers execution blocks ${formatInteger(coverage.first_block)} to ${formatInteger(coverage.last_block)}, and cannot say what happened outside them.`
        : `No execution block is indexed yet. Indexing starts at block ${formatInteger(start_block)}.`}
      {provider_head && (
        <>
          {" "}
          The execution node reached block {formatInteger(provider_head.block_number)} at{" "}
          <Time value={provider_head.first_seen} zone />
          {lag !== null && Math.abs(lag) >= LAG_WORTH_TELLING
            ? `, which is ${formatCount(Math.abs(lag), "block")} ${lag > 0 ? "ahead of" : "behind"} the index.`
            : "."}
        </>
      )}
      {demo && " These collations are made up."}
    </Notice>
  );
}

const TABS = { Shards: "/shards", Notaries: "/shards/notaries", "Skipped logs": "/shards/skipped" };

export function ShardsHeading({ title, note }: { title: keyof typeof TABS; note: string }) {
  return (
    <div className="space-y-3">
      <PageHeading title={title} note={note} />
      <Tabs label="Collations" tabs={TABS} current={title} />
    </div>
  );
}
