/** The peer broke the wire format. */
export class FrameError extends Error {}

/** An honest peer that goes away causes this too. */
export class CutOffError extends FrameError {}

type Piece = Uint8Array | { subarray(): Uint8Array };

/** Reads exact lengths from a stream, however the transport has cut it up. */
export class ByteReader {
  readonly #source: AsyncIterator<Piece>;
  #rest: Uint8Array = new Uint8Array();

  constructor(source: AsyncIterable<Piece>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** Whether more has come than was read. It does not wait. */
  get hasLeftover(): boolean {
    return this.#rest.length > 0;
  }

  async isAtEnd(): Promise<boolean> {
    while (this.#rest.length === 0) {
      const next = await this.#source.next();
      if (next.done) return true;
      this.#rest = next.value.subarray();
    }
    return false;
  }

  async read(length: number): Promise<Buffer> {
    const parts: Uint8Array[] = [];
    for (let missing = length; missing > 0; ) {
      if (await this.isAtEnd()) throw new CutOffError("the stream ends in the middle of a message");
      const part = this.#rest.subarray(0, missing);
      this.#rest = this.#rest.subarray(part.length);
      parts.push(part);
      missing -= part.length;
    }
    return Buffer.concat(parts);
  }

  async readByte(): Promise<number> {
    return (await this.read(1)).readUInt8();
  }

  /** Until this is called, libp2p buffers whatever the peer sends, without a limit. */
  async release(): Promise<void> {
    await this.#source.return?.();
  }
}
