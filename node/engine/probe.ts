import { z } from "zod";
import { scheduledForks } from "../config/fork-schedule.ts";
import type { RawConfig } from "../config/raw-config.ts";
import type { Finding } from "../finding.ts";
import { callEngine } from "./client.ts";
import { asEngineFault } from "./fault.ts";
import { ENGINE_METHODS } from "./methods.ts";
import type { EngineSettings } from "./settings.ts";

export interface EngineProbeOptions {
  /** The network's config. Without it, neither the chain id nor the engine's methods can be checked. */
  config?: RawConfig | null;
  /** For the whole probe. */
  timeoutMs?: number;
}

const quantity = z
  .string()
  .regex(/^0x[0-9a-f]+$/i)
  .transform((digits) => BigInt(digits).toString());

/** Tries what slotwatch needs of an engine. It sends no payload and no head, needs no preset, and never rejects. */
export async function probeEngine(
  settings: EngineSettings,
  { config, timeoutMs }: EngineProbeOptions = {},
): Promise<Finding> {
  const name = `--execution-endpoint ${new URL(settings.url).origin}`;
  const failure = (problem: string) => ({ ok: false, text: `${name} ${problem}` });
  const ours = new Set(Object.values(ENGINE_METHODS).flatMap((methods) => Object.values(methods)));
  const call = <T>(method: string, params: unknown[], result: z.ZodType<T>) =>
    callEngine(settings, { method, params }, result, { timeoutMs });
  try {
    const [offered, chainId] = await Promise.all([
      call("engine_exchangeCapabilities", [[...ours]], z.array(z.string())),
      call("eth_chainId", [], quantity),
    ]);
    const answers = `${name} takes the JWT, and is on chain id ${chainId}`;
    if (!config) return { ok: true, text: `${answers}; with no network given, its methods were not checked` };

    const expected = chainIdOf(config);
    if (expected !== null && expected !== chainId) {
      return failure(`is on chain id ${chainId}, not ${expected}; start it for this network`);
    }
    const lacking = neededMethods(config).filter((method) => !offered.includes(method));
    if (lacking.length > 0) return failure(`lacks ${lacking.join(" and ")}; upgrade it`);
    const unchecked = expected === null ? " (the config names none)" : "";
    return { ok: true, text: `${answers}${unchecked}, with the methods that this network needs` };
  } catch (error) {
    const { message, remedy } = asEngineFault(error);
    return failure(remedy ? message : `${message}; check that it runs, and that this is its Engine API port`);
  }
}

/** The built-in configs omit values that equal mainnet's, so mainnet's own has no DEPOSIT_CHAIN_ID. */
function chainIdOf({ values: { DEPOSIT_CHAIN_ID, CONFIG_NAME } }: RawConfig): string | null {
  if (DEPOSIT_CHAIN_ID !== undefined) return String(DEPOSIT_CHAIN_ID).trim();
  return CONFIG_NAME === "mainnet" ? "1" : null;
}

/** The methods of the last two scheduled forks, since the last fork may not be active yet. */
function neededMethods(config: RawConfig): string[] {
  const scheduled = new Set(scheduledForks(config).map(({ name }) => name));
  const forks = Object.entries(ENGINE_METHODS).filter(([fork]) => scheduled.has(fork));
  return [...new Set(forks.slice(-2).flatMap(([, methods]) => Object.values(methods)))];
}
