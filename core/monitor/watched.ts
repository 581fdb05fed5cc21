import type { Queries, Row } from "../db/client.ts";
import { digestOf, listSchema, type ValidatorList } from "./list/list.ts";

/** The operator's own validators: those of the file, and then those that the admin chose. */
export async function readWatchedList(db: Queries): Promise<ValidatorList> {
  const rows = await db.watchedList.findMany({ orderBy: { source: "asc" } });
  return rows.flatMap(({ groups }) => listSchema.parse(groups));
}

export async function setWatchedList(db: Queries, source: Row.ListSource, list: ValidatorList | null): Promise<void> {
  if (list) {
    const row = { groups: list, digest: digestOf(list) };
    await db.watchedList.upsert({
      where: { source },
      create: { source, ...row },
      update: row,
      select: { source: true },
    });
  } else {
    await db.watchedList.deleteMany({ where: { source } });
  }
}
