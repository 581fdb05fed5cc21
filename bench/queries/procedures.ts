import { appRouter } from "../../apps/web/server/api/router.ts";
import { type Database, openDatabase } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { type IndexView, readIndex } from "../../core/index/view.ts";

export { readQueueSummary } from "../../apps/web/server/api/queues/summary.ts";
export { readClients, readMissRates } from "../../apps/web/server/compat/beacon-watch/clients.ts";
export { readMissedByGraffiti } from "../../apps/web/server/compat/beacon-watch/votes.ts";

export type Api = ReturnType<typeof appRouter.createCaller>;
export type Request = (api: Api, view: IndexView) => Promise<unknown>;

export class Procedures implements AsyncDisposable {
  readonly db: Database;

  constructor(url: string) {
    // As the web server does, since a prepared statement may get another plan.
    this.db = openDatabase(url, { prepare: true });
  }

  /** Answers on one snapshot, as a page does, and as far as the JSON text. */
  answer(request: Request): Promise<string> {
    return readIndex(this.db, async (view) =>
      JSON.stringify(
        await request(appRouter.createCaller({ read: (answer) => answer(view) }), required(view, "the loaded year")),
      ),
    );
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.db.$disconnect();
  }
}
