import { formatInteger } from "../../format/numbers.ts";
import { MAX_BATCH_CALLS, MAX_BODY_BYTES, MAX_STREAMS_PER_CLIENT } from "../../shared/limits.ts";
import { pageContext } from "../../shared/page-context.ts";
import { type DocumentedRoute, restOperations } from "../../ui/api-docs/operations.ts";
import { servedApiDocument } from "../../ui/api-docs/served-document.ts";
import { RouteList } from "../../ui/api-docs/tables.tsx";
import { Card, PageHeading, Section, Stat, Stats } from "../../ui/sections.tsx";

export const metadata = { title: "API" };

const OTHER_GROUPS = { api: "Streams and files", eth: "Beacon API", v1: "beacon.watch" };

function groupOf({ path, operation }: DocumentedRoute): string {
  if (!operation) return OTHER_GROUPS[path.split("/")[1] as keyof typeof OTHER_GROUPS];
  const words = operation.tags.join().replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  return words.replace(/^bls|^./, (start) => start.toUpperCase());
}

export default async function ApiDocsPage() {
  const document = await servedApiDocument();
  const groups = Map.groupBy([...restOperations(document), ...document["x-other-routes"]], groupOf);
  const rateLimit = pageContext().settings.rateLimit;
  return (
    <>
      <PageHeading
        title="API"
        note="Everything that the pages show, as JSON."
        actions={
          <a href="/api/openapi.json" className="button">
            OpenAPI document
          </a>
        }
      />
      <Stats>
        <Stat label="Rate limit" detail={rateLimit ? "units a minute for each client" : "on this server"}>
          {rateLimit ? formatInteger(rateLimit) : "None"}
        </Stat>
        <Stat label="Body" detail="at most">{`${MAX_BODY_BYTES / 2 ** 20} MiB`}</Stat>
        <Stat label="tRPC batch" detail="calls at most">
          {MAX_BATCH_CALLS}
        </Stat>
        <Stat label="Event streams" detail="for each client">
          {MAX_STREAMS_PER_CLIENT}
        </Stat>
      </Stats>
      <Card title="Conventions">
        <ul className="list-disc space-y-1 pl-5">
          {document.info.description.split("\n\n").map((rule) => (
            <li key={rule}>{rule}</li>
          ))}
        </ul>
      </Card>
      {[...groups].map(([title, routes]) => (
        <Section key={title} title={title}>
          <RouteList routes={routes} />
        </Section>
      ))}
    </>
  );
}
