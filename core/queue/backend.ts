import type { BackendFactory, IQueueBackend } from "bullmq";

/** The server that holds the queues. */
export interface Backend {
  factory: BackendFactory<IQueueBackend, object>;
  /** BullMQ's `connection`, for those who send or ask. */
  senderConnection: object;
  workerConnection(): object;
  /** Comes before each use. If it fails, a later call may still succeed. */
  prepare(): Promise<void>;
  /** Makes a failure of this server one that `storageOutageOf` knows. */
  wrapError?(error: unknown): unknown;
  /** Ends the connections that BullMQ did not open itself. */
  close?(): void;
}
