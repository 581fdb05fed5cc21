import { redirect } from "next/navigation";
import { capitalize } from "../../format/labels.ts";
import type { Match } from "../../server/routers/search.ts";
import { indexPage, queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { Link } from "../../ui/links.tsx";
import { PageMessage } from "../../ui/notices.tsx";

export const metadata = { title: "Search" };

const SECTION_OF_KIND: Record<Match["kind"], string> = {
  slot: "slots",
  block: "slots",
  epoch: "epochs",
  validator: "validators",
};

const hrefOf = ({ kind, id }: Match) => `/${SECTION_OF_KIND[kind]}/${id}`;

export default async function SearchPage(route: RouteProps) {
  const q = (await queryValue(route, "q")) ?? "";
  return indexPage(async (api) => {
    const { data: matches } = await api.search({ q });
    const [first] = matches;
    if (!first) {
      return (
        <PageMessage title="Nothing indexed matches">
          <p className="font-mono break-all text-ink">{q}</p>
          <p>Search for a slot, an epoch, a block or state root, or a validator's index or public key.</p>
        </PageMessage>
      );
    }
    if (matches.length === 1) redirect(hrefOf(first));
    return (
      <PageMessage title="Which one?">
        <ul className="flex flex-wrap justify-center gap-3 pt-2">
          {matches.map((match) => (
            <li key={match.kind}>
              <Link
                href={hrefOf(match)}
                className="sheet block px-5 py-3 text-base font-medium text-link hover:border-muted"
              >
                {capitalize(match.kind)} {match.id}
              </Link>
            </li>
          ))}
        </ul>
      </PageMessage>
    );
  });
}
