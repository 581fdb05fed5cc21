import { required } from "../../core/errors.ts";
import { type RoleDependencies, type ServerUrls, serveQueue } from "../../core/queue/serve-queue.ts";
import { IndexAccess } from "../feed/index-access.ts";
import type { EraIndexer } from "./era-job.ts";

/** Takes era jobs until `signal` ends it. It needs the era files at the paths that `import` was given, and no data directory. */
export function runReplayer(urls: ServerUrls, dependencies: RoleDependencies): Promise<void> {
  const index = new IndexAccess(dependencies.db);
  return serveQueue(urls, dependencies, async ({ queue, onFailure }) => {
    let current: { spec: string; indexer: EraIndexer } | undefined;
    await queue.consume("replay", {
      concurrency: 1,
      onFailure,
      async run(job) {
        // Imported lazily: most replayers never get an era job, and need not load the state transition.
        const { chainConfigFromJson, createChainForkConfig } = await import("@lodestar/config");
        const { EraIndexer } = await import("./era-job.ts");
        const { IndexFeed } = await import("../feed/index-feed.ts");
        const { spec } = required(await index.chain(), "the chain");
        // A replayer can outlive a change of the fork schedule.
        if (current?.spec !== JSON.stringify(spec)) {
          const config = createChainForkConfig(chainConfigFromJson(spec as Record<string, unknown>));
          current = { spec: JSON.stringify(spec), indexer: new EraIndexer(config) };
        }
        await current.indexer.run(job, new IndexFeed({ persistent: false }, { ...dependencies, index, queue }));
      },
    });
  });
}
