import { streamSSE } from "hono/streaming";
import { MAX_STREAMS, MAX_STREAMS_PER_CLIENT } from "../../../shared/limits.ts";
import { badRequest, RetryLaterError } from "../../http/errors.ts";
import type { ApiContext, Route } from "../../http/route.ts";
import { type IndexEvent, TOPICS } from "./topics.ts";
import { IndexWatcher } from "./watcher.ts";

/** Keeps proxies from closing a quiet stream, and detects clients that have vanished. */
const HEARTBEAT_MS = 15_000;
const RECONNECT_SECONDS = 3;
/** A client that leaves this much unread is dropped. */
const MAX_UNREAD_BYTES = 64 * 1024;

const watcher = new IndexWatcher();
const streams = new Set<{ client: string }>();

function readTopics({ req }: ApiContext): readonly string[] {
  const asked = (req.queries("topics") ?? []).flatMap((list) => list.split(","));
  if (asked.every((name) => TOPICS.some((topic) => topic === name))) return asked.length > 0 ? asked : TOPICS;
  throw badRequest(`topics: expected some of ${TOPICS.join(", ")}`);
}

/** Counts a stream against the caps. Returns a function to call when it closes. */
function registerStream(client: string): () => void {
  if ([...streams].filter((stream) => stream.client === client).length >= MAX_STREAMS_PER_CLIENT) {
    const message = `A client may hold at most ${MAX_STREAMS_PER_CLIENT} event streams`;
    throw new RetryLaterError("TOO_MANY_REQUESTS", message, RECONNECT_SECONDS);
  }
  if (streams.size >= MAX_STREAMS) {
    const message = `This server holds at most ${MAX_STREAMS} event streams`;
    throw new RetryLaterError("SERVICE_UNAVAILABLE", message, RECONNECT_SECONDS);
  }
  const stream = { client };
  streams.add(stream);
  return () => streams.delete(stream);
}

async function handler(c: ApiContext): Promise<Response> {
  const topics = readTopics(c);
  const { client, log } = c.env.request;
  const unregister = registerStream(client);
  const { body } = streamSSE(c, async (stream) => {
    using cleanup = new DisposableStack();
    cleanup.defer(unregister);
    let unreadBytes = 0;
    const write = async (text: string) => {
      if (unreadBytes >= MAX_UNREAD_BYTES) return stream.abort();
      unreadBytes += text.length;
      await stream.write(text);
      unreadBytes -= text.length;
    };
    write(`retry: ${RECONNECT_SECONDS * 1000}\n\n`);
    cleanup.use(setInterval(write, HEARTBEAT_MS, ":\n\n"));
    const send = (events: readonly IndexEvent[]) => {
      const wanted = events.filter(({ topic }) => topics.includes(topic));
      for (const { topic, data } of wanted) write(`event: ${topic}\ndata: ${JSON.stringify(data)}\n\n`);
    };
    cleanup.defer(watcher.listen(send, log));
    await new Promise<void>((resolve) => stream.onAbort(resolve));
  });
  // Hono's own headers would force chunked encoding on a proxy that speaks HTTP/1.0.
  const headers = { "content-type": "text/event-stream", "cache-control": "no-store", "x-accel-buffering": "no" };
  return new Response(body, { headers });
}

export const eventsRoute: Route = {
  method: "GET",
  path: "/api/events",
  summary: "Server-sent events as the index moves: block, head and finalized, or those named in ?topics=",
  cost: 2,
  handler,
};
