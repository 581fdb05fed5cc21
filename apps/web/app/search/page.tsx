import { ChevronRight, SearchX } from "lucide-react";
import { redirect } from "next/navigation";
import { withQuery } from "../../format/urls.ts";
import type { Match } from "../../server/api/search/router.ts";
import { indexPage, queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { Link } from "../../ui/links.tsx";
import { PageMessage } from "../../ui/notices.tsx";

export const metadata = { title: "Search" };

const slotPath = (id: string) => `/slots/${id}`;

const KINDS: Record<Match["kind"], { name: string; path(id: string): string }> = {
  validator: { name: "Validator", path: (id) => `/validators/${id}` },
  builder: { name: "Builder", path: (id) => `/builders/${id}` },
  slot: { name: "Slot", path: slotPath },
  epoch: { name: "Epoch", path: (id) => `/epochs/${id}` },
  block: { name: "Block", path: slotPath },
  execution_block: { name: "Execution block", path: slotPath },
  blob: { name: "Blob", path: (root) => `${slotPath(root)}#blobs` },
  address: { name: "Withdrawal address", path: (id) => `/addresses/${id}` },
  deposit: { name: "Deposits to", path: (validator) => withQuery("/deposits", { validator }) },
  graffiti: { name: "Graffiti", path: (graffiti) => withQuery("/slots", { graffiti }) },
  shard: { name: "Shard", path: (id) => `/shards/${id}` },
  collation: { name: "Collation", path: (id) => `/shards/${id}` },
  notary: { name: "Notary", path: (id) => `/shards/notaries/${id}` },
};

const hrefOf = ({ kind, id }: Match) => KINDS[kind].path(id);

export default async function SearchPage(route: RouteProps) {
  const q = (await queryValue(route, "q")) ?? "";
  return indexPage(async (api) => {
    const { data: matches } = await api.search({ q });
    const [first] = matches;
    if (!first) {
      return (
        <PageMessage icon={SearchX} title="Nothing indexed matches">
          <p className="overflow-hidden font-mono text-ink">
            <bdi>{q}</bdi>
          </p>
          <p>
            Search for a slot, an epoch, a block or state root, an execution block's number or hash, a validator's index
            or public key, a withdrawal address, or a part of a graffiti.
          </p>
        </PageMessage>
      );
    }
    if (matches.length === 1) redirect(hrefOf(first));
    return (
      <PageMessage title="Which one?">
        <ul className="sheet divide-y divide-rule overflow-hidden text-left">
          {matches.map((match) => (
            <li key={match.kind}>
              <Link
                href={hrefOf(match)}
                className="flex items-center justify-between gap-3 px-5 py-3 text-base font-medium text-ink -outline-offset-2 hover:bg-paper"
              >
                {KINDS[match.kind].name} {q}
                <ChevronRight className="size-4 shrink-0 text-muted" />
              </Link>
            </li>
          ))}
        </ul>
        <p>To go straight there, name it: “epoch 5”.</p>
      </PageMessage>
    );
  });
}
