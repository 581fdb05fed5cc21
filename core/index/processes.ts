import type { Queries } from "../db/client.ts";
import { NOTICE_TOPICS, type Notices, type NoticeTopic, relayedNotices } from "../notices.ts";
import { describeHole, readOpenHoles } from "./holes.ts";

/** A process that has said nothing for this long is taken to be gone. */
export const STALE_SECONDS = 60;

/** Processes report every two seconds, but a job can block the event loop for several. */
const FRESH_SECONDS = 15;

export interface Notice {
  topic: NoticeTopic;
  message: string;
}

/** The notices (warnings for users) of the running processes. If several report the same fault, one notice is kept. */
export async function readNotices(db: Queries): Promise<Notice[]> {
  // Old rows are ignored, as a killed process leaves one behind. The node gets longer: loading a state blocks it.
  const running = await db.$queryRaw<{ is_node: boolean; notices: Notices }[]>`
    (SELECT false AS is_node, notices FROM process_metrics
      WHERE NOT starts_with(process, 'node@') AND updated_at > now() - ${FRESH_SECONDS} * interval '1 second')
    UNION ALL
    (SELECT true, notices FROM process_metrics
      WHERE starts_with(process, 'node@') AND updated_at > now() - ${STALE_SECONDS} * interval '1 second'
      ORDER BY updated_at DESC LIMIT 1)
    ORDER BY is_node`;
  const withoutNode = running.some(({ is_node }) => is_node) ? null : (await db.chain.findFirst())?.notice;
  const ledger = (await readOpenHoles(db)).map(describeHole).join(" ");
  const reported = running.map(({ notices }) => notices);
  const notices: Notices = Object.assign({ process: withoutNode, ledger }, ...reported, relayedNotices());
  return NOTICE_TOPICS.flatMap((topic) => (notices[topic] ? { topic, message: notices[topic] } : []));
}

/** Ages are measured by the database's clock, so that clock skew between machines does not matter. */
export async function hasJustReported(db: Queries, role: string): Promise<boolean> {
  const rows = await db.$queryRaw<{ process: string }[]>`
    SELECT process FROM process_metrics
    WHERE starts_with(process, ${`${role}@`}) AND updated_at > now() - ${FRESH_SECONDS} * interval '1 second'`;
  return rows.length > 0;
}
