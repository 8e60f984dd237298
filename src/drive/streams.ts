import { addAbortSignal, newAbortController, PassThrough, Readable, Writable } from '#runtime'
import { markHandled, noop } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { pipeLikeStreamx } from './pipe.js'
import type { PipeCallback } from './read.js'
import { asContent } from './write/content.js'

type Callback = (error?: Error | null) => void
type Consume = (chunks: AsyncIterable<Buffer>, signal: AbortSignal) => Promise<void>
type Produce = (signal: AbortSignal) => AsyncGenerator<Uint8Array>

/** A Writable that feeds `consume`, from its first write on, and finishes when that does. */
export class ConsumerStream extends Writable {
  readonly #consume: Consume
  readonly #stop = newAbortController()
  // Object mode keeps the boundaries between chunks.
  readonly #chunks = new PassThrough({ objectMode: true, highWaterMark: 1 }).on('error', noop)
  #consuming: Promise<void> | undefined

  constructor(consume: Consume, signal?: AbortSignal) {
    super({ highWaterMark: MiB })
    this.#consume = consume
    if (signal) addAbortSignal(signal, this)
  }

  override write(chunk: unknown, ...rest: unknown[]): boolean {
    return super.write(this.#copy(chunk), ...(rest as []))
  }

  override end(chunk?: unknown, ...rest: unknown[]): this {
    return super.end(this.#copy(chunk), ...(rest as []))
  }

  /** On Bare, `_destroy` waits for a write that is under way, so the work is stopped here. */
  override destroy(...args: [error?: Error]): this {
    super.destroy(...args)
    this.#stop.abort()
    this.#chunks.destroy()
    return this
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
    const finish = (): void => done(error)
    ;(this.#consuming ?? Promise.resolve()).then(finish, finish)
  }

  /** The store keeps a chunk until later, and the caller may fill its buffer again before then. */
  #copy(chunk: unknown): unknown {
    const bytes = typeof chunk === 'object' && asContent(chunk)
    return bytes ? Buffer.from(bytes) : chunk
  }

  #start(): Promise<void> {
    if (this.#consuming) return this.#consuming
    this.#consuming = markHandled(this.#consume(this.#chunks, this.#stop.signal))
    this.#consuming.catch((error: Error) => this.destroy(error))
    return this.#consuming
  }
}

/** A Writable that fails in a moment. Node 24 would refuse to pipe to one that already has. */
export function failingStream(error: Error): Writable {
  return new (class extends Writable {
    override _construct(done: Callback): void {
      done(error)
    }
  })()
}

/** A Readable over `produce`, whose signal fires when the stream is destroyed. */
export class ProducerStream extends Readable {
  readonly #stop = newAbortController()
  readonly #chunks: AsyncGenerator<Uint8Array>
  readonly #destinations = new Set<object>()

  constructor(produce: Produce, signal?: AbortSignal) {
    // With more than one chunk in its buffer, Node would join them. Hyperdrive gives whole blocks.
    super({ highWaterMark: 1 })
    this.#chunks = produce(this.#stop.signal)
    if (signal) addAbortSignal(signal, this)
  }

  /** As in streamx, a failure at either end destroys the other, and a callback may follow. */
  override pipe<T extends NodeJS.WritableStream>(
    destination: T,
    options?: { end?: boolean } | PipeCallback
  ): T {
    return pipeLikeStreamx(this, this.#destinations, destination, options)
  }

  override _read(): void {
    this.#chunks.next().then(
      (next) => this.push(next.done ? null : next.value),
      (error: Error) => this.destroy(error)
    )
  }

  override _destroy(error: Error | null, done: Callback): void {
    // `Readable.from` would wait for a block that may never come before it let go.
    this.#stop.abort()
    const finish = (): void => done(error)
    this.#chunks.return(undefined).then(finish, finish)
  }
}
