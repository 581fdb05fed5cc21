import type { ChainForkConfig } from "@lodestar/config";
import type { Hex } from "../../../core/bytes.ts";
import type { Logger } from "../../../core/log.ts";
import { EnvelopeError } from "../../chain/envelope-error.ts";
import type { EnvelopeInput } from "../../encoding/envelope.ts";
import { readEnvelopeFile } from "../../encoding/files.ts";
import { inputError } from "../../input-file.ts";

/** A chain folder's `envelopes/`, by the block root inside each file. File names are ignored. */
export class EnvelopeFiles {
  readonly #config: ChainForkConfig;
  readonly #paths = new Map<Hex, string>();
  readonly #unclaimed = new Set<Hex>();

  private constructor(config: ChainForkConfig) {
    this.#config = config;
  }

  static async open(config: ChainForkConfig, paths: readonly string[]): Promise<EnvelopeFiles> {
    const files = new EnvelopeFiles(config);
    for (const path of paths) {
      const { root } = await readEnvelopeFile(config, path);
      files.#paths.set(root, path);
      files.#unclaimed.add(root);
    }
    return files;
  }

  get isEmpty(): boolean {
    return this.#paths.size === 0;
  }

  /** Hands over a block's envelope, if there is one. If it is refused, the error names its file. */
  async use(root: Hex, take: (envelope: EnvelopeInput) => Promise<void>): Promise<void> {
    const path = this.#paths.get(root);
    if (!path) return;
    this.#unclaimed.delete(root);
    try {
      await take(await readEnvelopeFile(this.#config, path));
    } catch (error) {
      throw error instanceof EnvelopeError ? inputError(path, error) : error;
    }
  }

  reportUnused(log: Logger): void {
    const [first] = this.#unclaimed;
    if (!first) return;
    log.warn(
      `skipped ${this.#unclaimed.size} envelopes whose blocks were not imported, such as ${this.#paths.get(first)}`,
    );
  }
}
