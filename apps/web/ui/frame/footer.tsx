import type { Status } from "../../server/api/status/router.ts";

export function Footer({ network }: { network: Status["network"] }) {
  return (
    <footer className="border-t border-rule text-xs text-muted">
      <div className="mx-auto flex max-w-7xl flex-wrap justify-between gap-x-8 gap-y-2 px-4 sm:px-6 py-5">
        <p>Consensus layer only: execution-layer tips and MEV are not included. Times are UTC.</p>
        <p>
          {network && `Network ${network.name}, ${network.preset} preset · `}
          <a href="/api/openapi.json">OpenAPI</a>
        </p>
      </div>
    </footer>
  );
}
