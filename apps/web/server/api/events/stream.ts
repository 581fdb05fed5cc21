import { MAX_STREAMS, MAX_STREAMS_PER_CLIENT } from "../../../shared/limits.ts";
import { badRequest, RetryLaterError } from "../../http/errors.ts";
import { currentVisit } from "../../http/request-context.ts";
import type { Route } from "../../http/route.ts";
import { TOPICS } from "./topics.ts";
import { IndexWatcher } from "./watcher.ts";

/** Keeps proxies from closing a quiet stream, and finds out clients that have vanished. */
const HEARTBEAT_MS = 15_000;
const RECONNECT_SECONDS = 3;
/** A client that leaves this much unread is dropped. */
const MAX_UNREAD_BYTES = 64 * 1024;

const watcher = new IndexWatcher();
const streams = new Set<{ client: string | undefined }>();

function readTopics(request: Request): readonly string[] {
  const asked = new URL(request.url).searchParams.getAll("topics").flatMap((list) => list.split(","));
  if (asked.every((name) => TOPICS.some((topic) => topic === name))) return asked.length > 0 ? asked : TOPICS;
  throw badRequest(`topics: expected some of ${TOPICS.join(", ")}`);
}

/** Returns the way to give the place up. */
function takePlace(client: string | undefined): () => void {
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

async function answer(request: Request): Promise<Response> {
  const topics = readTopics(request);
  const cleanup = new DisposableStack();
  cleanup.defer(takePlace(currentVisit()?.client));
  const source: UnderlyingDefaultSource<Uint8Array> = {
    start(controller) {
      const write = (text: string) => {
        if ((controller.desiredSize ?? 0) > 0) return controller.enqueue(Buffer.from(text));
        cleanup.dispose();
        controller.close();
      };
      write(`retry: ${RECONNECT_SECONDS * 1000}\n\n`);
      cleanup.use(setInterval(write, HEARTBEAT_MS, ":\n\n"));
      cleanup.defer(
        watcher.listen((events) => {
          const wanted = events.filter(({ topic }) => topics.includes(topic));
          if (wanted.length === 0) return;
          write(wanted.map(({ topic, data }) => `event: ${topic}\ndata: ${JSON.stringify(data)}\n\n`).join(""));
        }),
      );
    },
    cancel: () => cleanup.dispose(),
  };
  return new Response(new ReadableStream(source, new ByteLengthQueuingStrategy({ highWaterMark: MAX_UNREAD_BYTES })), {
    headers: { "content-type": "text/event-stream", "cache-control": "no-store", "x-accel-buffering": "no" },
  });
}

export const eventsRoute: Route = {
  method: "GET",
  path: "/api/events",
  summary: "Server-sent events as the index moves: block, head and finalized, or those named in ?topics=",
  cost: 2,
  answer,
};
