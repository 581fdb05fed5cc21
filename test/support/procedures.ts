import { appRouter } from "../../apps/web/server/api/router.ts";
import { readIndex } from "../../core/index/view.ts";

/** The web app's procedures, called in this process. */
export function proceduresOn(db) {
  return appRouter.createCaller({ read: (answer) => readIndex(db, answer) });
}

/** Follows a list's cursor to its end. */
export async function everyRow(list, input) {
  const rows = [];
  for (let cursor: string | undefined; ; ) {
    const page = await list({ ...input, cursor });
    rows.push(...page.data);
    if (page.next_cursor === null) return rows;
    cursor = page.next_cursor;
  }
}
