import type { LogOptions } from "../../../core/log.ts";
import type { Notices } from "../../../core/notices.ts";
import type { ServerUrls } from "../../../core/queue/serve-queue.ts";
import type { ShardsOptions } from "../../../node/shards/run-shards.ts";
import type { MonitorSettings } from "./monitor.ts";
import type { NodeSettings } from "./node.ts";
import type { PostgresSettings } from "./postgres.ts";
import type { WebSettings } from "./web.ts";

/** Settings travel over the IPC channel, so that no password shows in the process list. */
export interface RoleSettings {
  postgres: PostgresSettings;
  node: NodeSettings;
  worker: ServerUrls;
  replayer: ServerUrls;
  monitor: MonitorSettings;
  shards: ShardsOptions;
  web: WebSettings;
}

export type RoleName = keyof RoleSettings;

export type StartMessage = {
  [Role in RoleName]: { role: Role; settings: RoleSettings[Role]; logOptions: LogOptions };
}[RoleName];

export type RoleMessage =
  | { type: "ready"; value: string }
  | { type: "done" }
  /** Sent when they change, and every few seconds as a sign of life. */
  | { type: "notices"; notices: Notices }
  | RoleFailure;

export interface RoleFailure {
  type: "failed";
  reason: string;
  /** Starting again would not help. */
  final: boolean;
  /** The reason as a clause for a notice, if it is one that anyone may read. */
  notice?: string | undefined;
}

/** What a role is sent after its StartMessage: the notices of the whole command. */
export interface RelayMessage {
  notices: Notices;
}

export const HEARTBEAT_MS = 5000;
