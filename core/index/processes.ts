import type { Queries } from "../db/client.ts";
import { NOTICE_TOPICS, type Notices, type NoticeTopic } from "../notices.ts";

/** A process that has said nothing for this long is taken to be gone. */
export const STALE_SECONDS = 60;

export interface Notice {
  topic: NoticeTopic;
  message: string;
}

/** What the running processes want readers to know. Several may meet one fault, and then one of them speaks. */
export async function readNotices(db: Queries): Promise<Notice[]> {
  const running = await db.$queryRaw<{ is_node: boolean; notices: Notices }[]>`
    SELECT starts_with(process, 'node@') AS is_node, notices FROM process_metrics
    WHERE updated_at > now() - ${STALE_SECONDS} * interval '1 second' ORDER BY is_node, updated_at`;
  const withoutNode = running.some(({ is_node }) => is_node) ? null : (await db.chain.findFirst())?.notice;
  const notices: Notices = Object.assign({ process: withoutNode }, ...running.map(({ notices }) => notices));
  return NOTICE_TOPICS.flatMap((topic) => (notices[topic] ? { topic, message: notices[topic] } : []));
}
