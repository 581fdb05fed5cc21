import { type Logger, pino } from "pino";
import pretty from "pino-pretty";

export type { Logger };

export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;
export const LOG_FORMATS = ["text", "json"] as const;

export interface LogOptions {
  logLevel: (typeof LOG_LEVELS)[number];
  logFormat: (typeof LOG_FORMATS)[number];
}

/** Logs go to standard output, which leaves standard error to the one line that says why a command failed. */
export function createLogger(name: string, { logLevel, logFormat }: LogOptions): Logger {
  const options = { name, level: logLevel, base: {} };
  if (logFormat === "json") return pino(options, pino.destination({ sync: true }));
  const colorize = process.stdout.isTTY === true;
  return pino(options, pretty({ sync: true, singleLine: true, colorize, translateTime: "SYS:HH:MM:ss" }));
}
