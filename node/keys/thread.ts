import { extname } from "node:path";
import { type Transferable, Worker } from "node:worker_threads";

/** A worker thread that answers each request once, in order. It keeps the process alive only while it has work. */
export class Thread<Request, Answer> {
  readonly #worker: Worker;
  readonly #waiting: PromiseWithResolvers<Answer>[] = [];

  /** `name` is a module beside `neighbour`, without the extension, which differs between the source and the build. */
  constructor(name: string, neighbour: string) {
    this.#worker = new Worker(new URL(name + extname(neighbour), neighbour));
    this.#worker.on("message", (answer: Answer) => {
      this.#waiting.shift()?.resolve(answer);
      if (this.#waiting.length === 0) this.#worker.unref();
    });
  }

  ask(request: Request, transfer: Transferable[] = []): Promise<Answer> {
    const answer = Promise.withResolvers<Answer>();
    this.#worker.postMessage(request, transfer);
    this.#waiting.push(answer);
    this.#worker.ref();
    return answer.promise;
  }
}
