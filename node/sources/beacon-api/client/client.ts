import { createParser } from "eventsource-parser";
import { z } from "zod";
import type { Hex } from "../../../../core/bytes.ts";
import { MAX_STORED_INTEGER, type Slot } from "../../../../core/chain/units.ts";
import { describeError } from "../../../../core/errors.ts";
import type { Network } from "../../../config/networks.ts";
import { toRawConfig } from "../../../config/raw-config.ts";
import { MIB } from "../../../input-file.ts";
import { asServerFault, ServerFault } from "./fault.ts";
import { Http, type HttpOptions, JSON_TYPE, type Limits, type Reply, SSZ_TYPE } from "./http.ts";

export interface BlockRef {
  root: Hex;
  slot: Slot;
}

export interface Header extends BlockRef {
  /** Null if the server does not say. */
  canonical: boolean | null;
}

export interface BlockEvent extends BlockRef {
  topic: (typeof TOPICS)[number];
}

const TOPICS = ["head", "block", "execution_payload"] as const;
const SMALL_REPLY: Limits = { maxBytes: MIB, timeoutMs: 10_000 };
/** 406 is the standard's way to refuse a format. The others are seen from older nodes and from proxies. */
const FORMAT_REFUSED = [400, 406, 415, 501];
/**
 * How long a refusal of SSZ is remembered. It expires, as the node may be upgraded or be one of several behind a proxy.
 */
const JSON_ONLY_MS = 600_000;

const integer = z.union([z.string().regex(/^\d+$/).transform(Number), z.int().nonnegative()]);
const slot = integer.refine((value) => value <= MAX_STORED_INTEGER);
const root = z
  .string()
  .toLowerCase()
  .regex(/^0x[0-9a-f]{64}$/);

const genesisSchema = z.object({ genesis_time: integer, genesis_validators_root: root });
const specSchema = z.record(z.string(), z.unknown());
const headerSchema = z.object({
  root,
  canonical: z.boolean().nullable().catch(null),
  header: z.object({ message: z.object({ slot }) }),
});
const syncingSchema = z.object({ is_syncing: z.boolean(), el_offline: z.boolean().catch(false) });
const checkpointzSchema = z.object({ operating_mode: z.string() });
const eventSchema = z.union([
  z.object({ slot, block: root }).transform(({ slot, block }) => ({ slot, root: block })),
  z.object({ slot, block_root: root }).transform(({ slot, block_root }) => ({ slot, root: block_root })),
]);

/** The Beacon API routes that slotwatch uses. No Lodestar import here, as the node's config decides the preset. */
export class BeaconClient {
  /** Safe to print. */
  readonly name: string;
  readonly #http: Http;
  /** The routes that refused SSZ and gave JSON, and until when they are not asked for it. */
  readonly #jsonOnlyUntil = new Map<string, number>();

  constructor({ name, ...options }: HttpOptions & { name: string }) {
    this.name = name;
    this.#http = new Http(options);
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
    const { root, slot } = await this.#header("head", signal);
    return { root, slot };
  }

  /** Null if the node has no such block. A node may still serve the header after it has pruned the payload. */
  header(id: Hex | Slot | "finalized", signal: AbortSignal): Promise<Header | null> {
    return this.#header(id, signal).catch(unlessNotFound);
  }

  /** Null if the request fails. Gateways often block the /eth/v1/node routes. */
  async syncStatus(signal: AbortSignal): Promise<{ isSyncing: boolean; isEngineOffline: boolean } | null> {
    try {
      const status = await this.#data("/eth/v1/node/syncing", syncingSchema, signal);
      return { isSyncing: status.is_syncing, isEngineOffline: status.el_offline };
    } catch (error) {
      asServerFault(error);
      return null;
    }
  }

  /** Null if it has no such block. */
  block(id: Hex | Slot, limits: Limits, signal: AbortSignal): Promise<Reply | null> {
    return this.#sszOrJson("/eth/v2/beacon/blocks", id, limits, signal).catch(unlessNotFound);
  }

  /** The payload envelope of the block with this root. Null if the node does not have it. */
  envelope(root: Hex, limits: Limits, signal: AbortSignal): Promise<Reply | null> {
    return this.#sszOrJson("/eth/v1/beacon/execution_payload_envelopes", root, limits, signal).catch(unlessNotFound);
  }

  async state(id: "finalized" | "genesis", limits: Limits, signal: AbortSignal): Promise<Reply> {
    try {
      return await this.#sszOrJson("/eth/v2/debug/beacon/states", id, limits, signal);
    } catch (error) {
      // Checkpointz answers 500 alike for a state that it has yet to fetch, and when it is set to fetch none.
      if (!asServerFault(error).hasStatus(500) || !(await this.#isLightCheckpointz(signal))) throw error;
      const summary = "is a Checkpointz in light mode, which serves no states";
      const remedy = "use another provider, or set `mode: full` in its config";
      throw new ServerFault("failing", `${summary}; ${remedy}`, { summary, isFinal: true, hasRemedy: true });
    }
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

  async #header(id: string | number, signal: AbortSignal): Promise<Header> {
    const { root, canonical, header } = await this.#data(`/eth/v1/beacon/headers/${id}`, headerSchema, signal);
    return { root, slot: header.message.slot, canonical };
  }

  async #isLightCheckpointz(signal: AbortSignal): Promise<boolean> {
    const status = await this.#data("/checkpointz/v1/status", checkpointzSchema, signal).catch(asServerFault);
    return !(status instanceof ServerFault) && status.operating_mode === "light";
  }

  /** Asks for one format at a time: offered both, some servers pick JSON, which is too large for mainnet's state. */
  async #sszOrJson(route: string, id: string | number, limits: Limits, signal: AbortSignal): Promise<Reply> {
    const get = (type: string) => this.#http.get(`${route}/${id}`, type, limits, signal);
    if (Date.now() < (this.#jsonOnlyUntil.get(route) ?? 0)) return get(JSON_TYPE);
    const first = await get(SSZ_TYPE).catch(asFormatRefusal);
    if (!(first instanceof ServerFault)) return first;

    const json = await get(JSON_TYPE);
    // A 400 need not be about the format, so SSZ is tried once more before the route is marked as JSON only.
    const second = first.hasStatus(400) ? await get(SSZ_TYPE).catch(asFormatRefusal) : first;
    if (!(second instanceof ServerFault)) return second;
    this.#jsonOnlyUntil.set(route, Date.now() + JSON_ONLY_MS);
    return json;
  }

  async #data<T>(route: string, schema: z.ZodType<T>, signal: AbortSignal): Promise<T> {
    const reply = await this.#http.get(route, JSON_TYPE, SMALL_REPLY, signal);
    const parsed = z.object({ json: z.object({ data: schema }) }).safeParse(reply);
    if (!parsed.success) throw new ServerFault("failing", `sent a reply to ${route} that is not the standard's`);
    return parsed.data.json.data;
  }
}

function asFormatRefusal(error: unknown): ServerFault {
  const fault = asServerFault(error);
  if (fault.kind === "failing" && fault.hasStatus(...FORMAT_REFUSED)) return fault;
  throw fault;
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
