import { PassThrough, Readable, Writable } from 'node:stream'
import type { OnStored } from '../cores/blob-writer.js'
import { BlockPool } from '../cores/block-pool.js'
import { later, MiB, noop } from '../util/async.js'

type Callback = (error?: Error | null) => void
type Consume = (
  chunks: AsyncIterable<Buffer>,
  signal: AbortSignal,
  onStored: OnStored
) => Promise<void>

/** A Writable that feeds `consume`, from its first write on, and finishes when that does. */
export class ConsumerStream extends Writable {
  readonly #consume: Consume
  readonly #pool = new BlockPool()
  readonly #stop = new AbortController()
  // Object mode keeps the boundaries between chunks.
  readonly #chunks = new PassThrough({ objectMode: true, highWaterMark: 1 }).on('error', noop)
  #consuming: Promise<void> | undefined

  constructor(consume: Consume, signal?: AbortSignal) {
    super({ signal, highWaterMark: MiB })
    this.#consume = consume
  }

  override write(chunk: unknown, ...rest: unknown[]): boolean {
    return super.write(this.#copy(chunk), ...(rest as []))
  }

  override end(chunk?: unknown, ...rest: unknown[]): this {
    return super.end(this.#copy(chunk), ...(rest as []))
  }

  override _write(chunk: Buffer, _: BufferEncoding, done: Callback): void {
    this.#start().catch(noop)
    this.#chunks.write(chunk, () => done())
  }

  override _final(done: Callback): void {
    this.#chunks.end()
    this.#start().then(() => done(), done)
  }

  override _destroy(error: Error | null, done: Callback): void {
    this.#stop.abort()
    this.#chunks.destroy()
    const finish = (): void => done(error)
    ;(this.#consuming ?? Promise.resolve()).then(finish, finish)
  }

  /** The store keeps a chunk until later, and the caller may fill its buffer again before then. */
  #copy(chunk: unknown): unknown {
    return chunk instanceof Uint8Array ? this.#pool.copy(chunk) : chunk
  }

  #start(): Promise<void> {
    if (this.#consuming) return this.#consuming
    this.#consuming = later(
      this.#consume(this.#chunks, this.#stop.signal, (chunks) => this.#pool.release(chunks))
    )
    this.#consuming.catch((error: Error) => this.destroy(error))
    return this.#consuming
  }
}

/** A Writable that fails in a moment. Node 24 would refuse to pipe to one that already has. */
export function failingStream(error: Error): Writable {
  return new Writable({ construct: (done) => done(error) })
}

/** A Readable over `produce`, whose signal fires when the stream is destroyed. */
export function producerStream(
  produce: (signal: AbortSignal) => AsyncGenerator<Uint8Array>,
  signal?: AbortSignal
): Readable {
  const stop = new AbortController()
  const chunks = produce(stop.signal)
  return new Readable({
    signal,
    read() {
      chunks.next().then(
        (next) => this.push(next.done ? null : next.value),
        (error: Error) => this.destroy(error)
      )
    },
    destroy(error, done) {
      // `Readable.from` would wait for a block that may never come before it let go.
      stop.abort()
      const finish = (): void => done(error)
      chunks.return(undefined).then(finish, finish)
    }
  })
}
