import { setTimeout as sleep } from "node:timers/promises";
import { EventSourceParserStream } from "eventsource-parser/stream";
import { required } from "../../core/errors.ts";

const GIVE_UP_MS = 30_000;

/** Announces a block each slot. Gives, for each, the seconds until /api/events told of it. */
export async function headLags(url: string, advance: () => number | null, slots: number, slotMs: number) {
  const seen = new Map<number, number>();
  const signal = AbortSignal.timeout(slots * slotMs + GIVE_UP_MS);
  const { body } = await fetch(`${url}/api/events?topics=head`, { signal });
  const events = required(body, "the event stream").pipeThrough(new TextDecoderStream());
  const announced: { slot: number; at: number }[] = [];

  const announce = async () => {
    for (let count = 0; count < slots; count++) {
      // In the middle of the slot, so that the load is on both before and after.
      await sleep(slotMs / 2);
      announced.push({ slot: required(advance(), "a further block"), at: performance.now() });
      await sleep(slotMs / 2);
    }
  };
  const listen = async () => {
    for await (const { data } of events.pipeThrough(new EventSourceParserStream())) {
      const head: { slot: number } = JSON.parse(data);
      for (const { slot, at } of announced) {
        if (slot <= head.slot && !seen.has(slot)) seen.set(slot, (performance.now() - at) / 1000);
      }
      if (seen.size === slots) return;
    }
    throw new Error("the event stream ended before the last head");
  };
  await Promise.all([announce(), listen()]);
  return [...seen].map(([slot, seconds]) => ({ slot, seconds: Number(seconds.toFixed(2)) }));
}
