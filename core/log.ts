import { type Logger, pino } from "pino";
import pretty from "pino-pretty";

export type { Logger };

export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;
export const LOG_FORMATS = ["text", "json"] as const;

export interface LogOptions {
  logLevel: (typeof LOG_LEVELS)[number];
  logFormat: (typeof LOG_FORMATS)[number];
}

const ERASE_LINE = "\x1b[2K";
let showsBars = false;

/** Logs go to standard output, which leaves standard error to the one line that says why a command failed. */
export function createLogger(name: string, { logLevel, logFormat }: LogOptions): Logger {
  const options = { name, level: logLevel, base: {} };
  if (logFormat === "json") return pino(options, pino.destination({ sync: true }));
  const isTerminal = process.stdout.isTTY === true;
  showsBars = isTerminal && (logLevel === "info" || logLevel === "debug");
  const format = pretty.prettyFactory({ singleLine: true, colorize: isTerminal, translateTime: "SYS:HH:MM:ss" });
  return pino(options, { write: (line) => process.stdout.write((isTerminal ? ERASE_LINE : "") + format(line)) });
}

/**
 * Shows a line of progress in place, and returns false where there is no terminal to do that on.
 * The cursor stays at its start, so any process's next line erases it.
 */
export function showBar(text: string): boolean {
  if (showsBars) process.stdout.write(`${ERASE_LINE}${text.slice(0, (process.stdout.columns || 80) - 1)}\r`);
  return showsBars;
}
