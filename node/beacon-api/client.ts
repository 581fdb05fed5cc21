import { createParser } from "eventsource-parser";
import { z } from "zod";
import type { Hex } from "../../core/bytes.ts";
import { MAX_STORED_INTEGER, type Slot } from "../../core/chain/units.ts";
import { describeError } from "../../core/errors.ts";
import type { Network } from "../config/networks.ts";
import { toRawConfig } from "../config/raw-config.ts";
import { MIB } from "../input-file.ts";
import type { Address } from "./address.ts";
import { asServerFault, ServerFault } from "./fault.ts";
import { Http, JSON_TYPE, type Limits, type Reply, SSZ_TYPE } from "./http.ts";

export interface BlockRef {
  root: Hex;
  slot: Slot;
}

export interface BlockEvent extends BlockRef {
  topic: (typeof TOPICS)[number];
}

const TOPICS = ["head", "block", "execution_payload"] as const;
const SMALL_REPLY: Limits = { maxBytes: MIB, timeoutMs: 10_000 };
/** 406 is the standard's way to refuse a format. The others are seen from older nodes and from proxies. */
const FORMAT_REFUSED = [400, 406, 415, 501];

const integer = z.union([z.string().regex(/^\d+$/).transform(Number), z.int().nonnegative()]);
const slot = integer.refine((value) => value <= MAX_STORED_INTEGER);
const root = z
  .string()
  .toLowerCase()
  .regex(/^0x[0-9a-f]{64}$/);

const genesisSchema = z.object({ genesis_time: integer, genesis_validators_root: root });
const specSchema = z.record(z.string(), z.unknown());
const headerSchema = z.object({ root, header: z.object({ message: z.object({ slot }) }) });
const syncingSchema = z.object({ is_syncing: z.boolean() });
const eventSchema = z.union([
  z.object({ slot, block: root }).transform(({ slot, block }) => ({ slot, root: block })),
  z.object({ slot, block_root: root }).transform(({ slot, block_root }) => ({ slot, root: block_root })),
]);

/** The standard routes that slotwatch uses. It loads nothing of Lodestar, because a node's answer picks the preset. */
export class BeaconClient {
  /** Safe to print. */
  readonly name: string;
  readonly #http: Http;
  /** The routes that refused SSZ and gave JSON. */
  readonly #jsonOnly = new Set<string>();

  constructor({ name, address }: { name: string; address: Address }) {
    this.name = name;
    this.#http = new Http(address);
  }

  async genesis(signal: AbortSignal): Promise<Omit<Network, "config">> {
    const genesis = await this.#data("/eth/v1/beacon/genesis", genesisSchema, signal);
    return { genesisTime: genesis.genesis_time, genesisValidatorsRoot: genesis.genesis_validators_root };
  }

  async network(signal: AbortSignal): Promise<Network> {
    const genesis = await this.genesis(signal);
    const spec = await this.#data("/eth/v1/config/spec", specSchema, signal);
    try {
      const values = Object.fromEntries(Object.entries(spec).filter(([, value]) => value !== null));
      return { config: toRawConfig(this.name, values), ...genesis };
    } catch (error) {
      throw new ServerFault("foreign", `has a config that slotwatch cannot use: ${describeError(error)}`);
    }
  }

  async head(signal: AbortSignal): Promise<BlockRef> {
    const { root, header } = await this.#data("/eth/v1/beacon/headers/head", headerSchema, signal);
    return { root, slot: header.message.slot };
  }

  /** Null if it will not say. Gateways often hide the node routes. */
  async isSyncing(signal: AbortSignal): Promise<boolean | null> {
    try {
      return (await this.#data("/eth/v1/node/syncing", syncingSchema, signal)).is_syncing;
    } catch (error) {
      asServerFault(error);
      return null;
    }
  }

  /** Null if it has no such block. */
  block(id: Hex | Slot, limits: Limits, signal: AbortSignal): Promise<Reply | null> {
    return this.#sszOrJson("/eth/v2/beacon/blocks", id, limits, signal).catch(unlessNotFound);
  }

  /** By its block's root. Null if it has not seen it. */
  envelope(root: Hex, limits: Limits, signal: AbortSignal): Promise<Reply | null> {
    return this.#sszOrJson("/eth/v1/beacon/execution_payload_envelopes", root, limits, signal).catch(unlessNotFound);
  }

  state(id: "finalized" | "genesis", limits: Limits, signal: AbortSignal): Promise<Reply> {
    return this.#sszOrJson("/eth/v2/debug/beacon/states", id, limits, signal);
  }

  /** Ends when the server ends the stream. Events that make no sense are skipped, as polling makes up for them. */
  async *events(signal: AbortSignal, { payloads } = { payloads: false }): AsyncGenerator<BlockEvent> {
    // A node refuses the whole stream for a topic that it does not know.
    const topics = TOPICS.filter((topic) => payloads || topic !== "execution_payload");
    const parsed: BlockEvent[] = [];
    const parser = createParser({
      maxBufferSize: MIB,
      onEvent({ event, data }) {
        const [topic, block] = [topics.find((known) => known === event), parseBlockRef(data)];
        if (topic && block) parsed.push({ topic, ...block });
      },
      onError({ type }) {
        if (type === "max-buffer-size-exceeded") throw new ServerFault("failing", "sent an event of over 1 MiB");
      },
    });
    for await (const text of this.#http.stream(
      `/eth/v1/events?${topics.map((topic) => `topics=${topic}`).join("&")}`,
      "text/event-stream",
      signal,
    )) {
      parser.feed(text);
      yield* parsed.splice(0);
    }
  }

  /** Asks for one format at a time: offered both, some servers pick JSON, which is too large for mainnet's state. */
  async #sszOrJson(route: string, id: string | number, limits: Limits, signal: AbortSignal): Promise<Reply> {
    if (!this.#jsonOnly.has(route)) {
      try {
        return await this.#http.get(`${route}/${id}`, SSZ_TYPE, limits, signal);
      } catch (error) {
        if (!asServerFault(error).hasStatus(...FORMAT_REFUSED)) throw error;
      }
    }
    const reply = await this.#http.get(`${route}/${id}`, JSON_TYPE, limits, signal);
    this.#jsonOnly.add(route);
    return reply;
  }

  async #data<T>(route: string, schema: z.ZodType<T>, signal: AbortSignal): Promise<T> {
    const reply = await this.#http.get(route, JSON_TYPE, SMALL_REPLY, signal);
    const parsed = z.object({ json: z.object({ data: schema }) }).safeParse(reply);
    if (!parsed.success) throw new ServerFault("failing", `sent a reply to ${route} that is not the standard's`);
    return parsed.data.json.data;
  }
}

function unlessNotFound(error: unknown): null {
  if (asServerFault(error).hasStatus(404)) return null;
  throw error;
}

function parseBlockRef(data: string): BlockRef | null {
  try {
    return eventSchema.parse(JSON.parse(data));
  } catch {
    return null;
  }
}
