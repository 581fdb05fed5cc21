import type { Database, Queries } from "../../core/db/client.ts";
import { lockUntilCommit } from "../../core/db/locks.ts";
import { type IndexView, loadView } from "../../core/index/view.ts";

/** All that decides what is canonical runs in here: one at a time across all workers, and in one transaction. */
export function changeCanonical<T>(
  db: Database,
  change: (tx: Queries, view: IndexView | null) => Promise<T>,
): Promise<T> {
  return db.$transaction(async (tx) => {
    await lockUntilCommit(tx, "canonical");
    return change(tx, await loadView(tx));
  });
}
