import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { type Ask, drawAsk, type Population, random } from "./mix.ts";

/** They stand behind a trusted proxy, so that each has a rate limit of its own. */
const CLIENTS = 250;
const GIVE_UP_MS = 10_000;

export interface Outcome {
  kind: string;
  /** From the start of the run. */
  dueSecond: number;
  /** Zero if no whole answer came. */
  status: number;
  /** From when the request was due, so that a generator that falls behind cannot hide a queue. */
  milliseconds: number;
}

export interface Load {
  perSecond: number;
  seconds: number;
  /** Keeps a run from repeating the requests of the one before it. */
  firstDraw: number;
}

const agent = new Agent({ keepAlive: true, maxSockets: 2000 });

export function ask(port: number, { path, body }: Ask, client: number): Promise<number> {
  const headers = { "x-forwarded-for": `198.51.100.${client}` };
  const options = { host: "127.0.0.1", port, path, method: body ? "POST" : "GET", headers, agent, timeout: GIVE_UP_MS };
  return new Promise((resolve) => {
    const sent = request(options, (response) => {
      response.resume().on("close", () => resolve(response.complete ? (response.statusCode ?? 0) : 0));
    });
    sent.on("timeout", () => sent.destroy()).on("error", () => resolve(0));
    sent.end(body);
  });
}

/** An open loop: requests arrive as a Poisson process, whether or not the earlier ones have been answered. */
export async function generate(port: number, population: Population, load: Load): Promise<Outcome[]> {
  const outcomes: Promise<Outcome>[] = [];
  const began = performance.now();
  let due = began;
  const end = began + load.seconds * 1000;
  for (let draw = load.firstDraw; due < end; draw++) {
    const early = due - performance.now();
    if (early > 0) await sleep(early);
    const [asked, start] = [drawAsk(population, draw), due];
    outcomes.push(
      ask(port, asked, random.below(CLIENTS, "client", draw)).then((status) => ({
        kind: asked.kind,
        dueSecond: (start - began) / 1000,
        status,
        milliseconds: performance.now() - start,
      })),
    );
    due -= (Math.log(1 - random.fraction("pause", draw)) * 1000) / load.perSecond;
  }
  return Promise.all(outcomes);
}
