import type { BackendFactory, IQueueBackend } from "bullmq";

/** The server that holds the queues. */
export interface Backend {
  factory: BackendFactory<IQueueBackend, object>;
  /** BullMQ's `connection` option for a Queue, which adds and inspects jobs. */
  senderConnection: object;
  workerConnection(): object;
  /** Called before each use of a queue, to connect or migrate. After a failure, a later call may still succeed. */
  prepare(): Promise<void>;
  /** Wraps this server's errors so that `storageOutageOf` recognizes them. */
  wrapError?(error: unknown): unknown;
  /** Ends the connections that BullMQ did not open itself. */
  close?(): void;
}
