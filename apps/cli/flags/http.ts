import type { Option } from "commander";
import { flag, wholeNumber } from "./flag.ts";

export interface HttpFlags {
  host: string;
  port: number;
}

export function httpFlags(): Option[] {
  return [
    flag("--host <address>", "where the explorer and the APIs listen").default("127.0.0.1"),
    flag("--port <port>", "their port; 0 picks a free one").argParser(wholeNumber(0, 65_535)).default(5059),
  ];
}
