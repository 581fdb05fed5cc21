import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import { setNotice } from "../../../../core/notices.ts";
import type { Network } from "../../../config/networks.ts";
import { Address } from "./address.ts";
import { asServerFault, type ServerFault } from "./fault.ts";
import { setSourceNotice } from "./source-notice.ts";
import { Upstream } from "./upstream.ts";

const WAIT_MS = 1000;

/** The nodes of --beacon-api, in the order given. */
export class Pool {
  readonly upstreams: readonly Upstream[];
  readonly #log: Logger;

  constructor({ urls }: { urls: readonly string[] }, { log }: { log: Logger }) {
    const addresses = urls.map((url) => new Address("--beacon-api", url));
    this.upstreams = addresses.map((address, position) => {
      const isAmbiguous = addresses.some((other) => other !== address && other.origin === address.origin);
      const name = `--beacon-api ${address.origin}${isAmbiguous ? ` (number ${position + 1})` : ""}`;
      return new Upstream({ name, address }, { log });
    });
    this.#log = log;
  }

  /** The network as reported by the first node that has answered. That node's fork schedule is the one in force. */
  get network(): Network | null {
    return this.upstreams.find(({ network }) => network !== null)?.network ?? null;
  }

  /** The usable nodes, best first. */
  ranked(): Upstream[] {
    const demerits = ({ blocks, syncing }: Upstream) => (blocks.isActive ? 2 : 0) + (syncing ? 1 : 0);
    return this.upstreams.filter(({ isUsable }) => isUsable).sort((a, b) => demerits(a) - demerits(b));
  }

  /** Asks every node which chain it is on, once. Returns the faults of those that did not say. */
  async survey(signal: AbortSignal): Promise<Map<Upstream, ServerFault>> {
    const ask = async (upstream: Upstream): Promise<[Upstream, ServerFault][]> => {
      try {
        upstream.network = await upstream.client.network(signal);
        upstream.syncing = (await upstream.client.syncStatus(signal))?.isSyncing ?? false;
        return [];
      } catch (error) {
        return [[upstream, asServerFault(error)]];
      }
    };
    return new Map((await Promise.all(this.upstreams.map(ask))).flat());
  }

  /** A first start can do nothing until a node has told its chain. */
  async waitForNetwork(signal: AbortSignal): Promise<Network> {
    for (let attempt = 0; !this.network; attempt++) {
      if (attempt > 0) await sleep(WAIT_MS, undefined, { signal });
      const faults = [...(await this.survey(signal))];
      if (this.network) break;
      const problems = faults.map(([{ name }, { message }]) => `${name} ${message}`).join("; ");
      // Not 404, which is how a node says that genesis is still to come.
      if (faults.every(([, fault]) => fault.kind === "foreign" || fault.hasStatus(401, 403))) {
        throw new UserError(problems);
      }
      setSourceNotice(faults.map(([, { summary }]) => summary));
      if (attempt === 0) this.#log.warn(`waiting for a beacon node: ${problems}`);
    }
    setNotice("source", null);
    return this.network;
  }
}
