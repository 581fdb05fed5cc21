import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { NetworkNode, NetworkPeer } from "../../server/api/network/router.ts";
import { Badge, type Tone } from "../../ui/badge.tsx";
import { LiveRefresh } from "../../ui/frame/live-refresh.tsx";
import { indexPage } from "../../ui/index-page.tsx";
import { Empty, Notice } from "../../ui/notices.tsx";
import { Field, Fields, PageHeading, Section, Stat, Stats } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Absent, Hex, Time } from "../../ui/values.tsx";

export const metadata = { title: "Peers" };

const SYNC_STATES: Record<NetworkNode["sync_state"], [Tone, string]> = {
  synced: ["good", "Synced"],
  syncing: ["info", "Syncing"],
  stalled: ["bad", "Stalled"],
  paused: ["caution", "Waiting for the execution engine"],
  no_peers: ["caution", "No peers"],
};

const COLUMNS: Column<NetworkPeer>[] = [
  { heading: "Peer", cell: ({ peer_id }) => <Hex value={peer_id} what="peer id" short /> },
  {
    heading: "Client",
    cell: ({ agent }) =>
      agent ? (
        <span title={agent} className="inline-block max-w-56 truncate align-bottom">
          {agent}
        </span>
      ) : (
        <Absent />
      ),
  },
  {
    heading: "Connection",
    wideOnly: true,
    cell: ({ transport, direction }) => `${transport.toUpperCase()}, ${direction}`,
  },
  { heading: "Head slot", alignRight: true, cell: ({ head_slot }) => formatInteger(head_slot) },
  {
    heading: "Finalized epoch",
    alignRight: true,
    wideOnly: true,
    cell: ({ finalized_epoch }) => formatInteger(finalized_epoch),
  },
  { heading: "Columns", alignRight: true, wideOnly: true, cell: ({ custody_column_count }) => custody_column_count },
  {
    heading: "Score",
    alignRight: true,
    cell: ({ score }) => (
      <span className={score < 0 ? "text-loss" : undefined}>{score.toFixed(1).replace("-", "−")}</span>
    ),
  },
  {
    heading: "Since (UTC)",
    alignRight: true,
    wideOnly: true,
    cell: ({ connected_at }) => <Time value={connected_at} />,
  },
];

const ADDRESS: Column<NetworkPeer> = {
  heading: "Address",
  cell: ({ address }) => <span className="font-mono text-[0.8125rem]">{address?.replace(/\/p2p\/.*/, "")}</span>,
};

/** A supernode has all 128. */
const LISTED_COLUMNS = 16;

function OwnNode({ node }: { node: NetworkNode }) {
  const { custody_columns: columns } = node;
  return (
    <Section title="This node">
      <Fields>
        <Field label="Peer id">
          <Hex value={node.peer_id} what="peer id" />
        </Field>
        <Field label="Addresses">
          {node.addresses.map((address) => (
            <div key={address}>
              <Hex value={address} what="address" />
            </div>
          ))}
        </Field>
        <Field label="Node record">
          {node.enr ? <Hex value={node.enr} what="node record" /> : <Absent>Discovery is off</Absent>}
        </Field>
        <Field label="Vote subnets">{node.attestation_subnets.join(", ")}</Field>
        <Field label="Custody columns">
          {columns.length > LISTED_COLUMNS ? formatCount(columns.length, "column") : columns.join(", ")}
        </Field>
      </Fields>
    </Section>
  );
}

export default function PeersPage() {
  return indexPage(async (api) => {
    const { node, data: peers } = await api.network.peers();
    if (!node) {
      return (
        <>
          <PageHeading title="Peers" />
          <Empty>
            This index is not being fed from the peer-to-peer network. A node joins it when it is started with{" "}
            <code>--network</code> or <code>--testnet-dir</code>, and without <code>--beacon-api</code>.
          </Empty>
        </>
      );
    }
    const [tone, state] = SYNC_STATES[node.sync_state];
    const inbound = peers.filter(({ direction }) => direction === "inbound").length;
    return (
      <>
        <PageHeading title="Peers" note="Each peer's client, head and columns are as it reports them.">
          <Badge tone={tone}>{state}</Badge>
        </PageHeading>
        <Stats>
          <Stat label="Peers" detail={`The target is ${formatInteger(node.target_peers)}`}>
            {formatInteger(peers.length)}
          </Stat>
          <Stat label="Inbound" detail="Peers that dialled this node">
            {formatInteger(inbound)}
          </Stat>
          <Stat label="Serving from slot" detail="Blocks, with their blobs or columns">
            {formatInteger(node.earliest_available_slot)}
          </Stat>
        </Stats>
        {peers.length > 0 && node.uncovered_columns.length > 0 && (
          <Notice tone="caution">
            This node needs {formatCount(node.uncovered_columns.length, "column")} that no peer holds. New blocks with
            blobs may have to wait for one that does.
          </Notice>
        )}
        <Table
          label="Peers"
          columns={peers.some(({ address }) => address) ? [...COLUMNS, ADDRESS] : COLUMNS}
          rows={peers}
          empty="No peer is connected."
        />
        <OwnNode node={node} />
        <LiveRefresh headRoot={(await api.status()).head_root} />
      </>
    );
  });
}
