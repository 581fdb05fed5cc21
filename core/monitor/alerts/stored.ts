import type { Queries } from "../../db/client.ts";
import { type Target, targetSchema } from "./targets.ts";

/** What `slotwatch alerts test` and the admin's button send, to every target whatever its kinds. */
export const TRIAL = {
  kind: "test",
  title: "A trial alert from slotwatch",
  text: "This target works. Nothing is wrong.",
  events: [],
  eventCount: 0,
};

export async function readAdminTargets(db: Queries): Promise<Target[]> {
  const rows = await db.alertTarget.findMany({ orderBy: { name: "asc" } });
  return rows.map(({ settings }) => targetSchema.parse(settings));
}
