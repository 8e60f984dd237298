// One request and its answer: where it points, and sending a body that may fail or not be taken.
import { create as disposition } from 'content-disposition'
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http'
import { abortable } from '../util/async.js'
import { asBuffer } from '../util/bytes.js'
import { printable } from '../util/text.js'

export interface Settings {
  readonly prefix: string | undefined
  readonly baseUrl: string | undefined
  readonly title: string
  readonly about: string | undefined
  readonly timeout: number
}

/** An answer other than success, whose message is fit for a stranger. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: OutgoingHttpHeaders = {}
  ) {
    super(message)
  }
}

export const NOT_FOUND = new Refusal(404, 'The collection has no such file or folder.')
const GONE = new Error('the client has gone')

/** The Content-Disposition of an answer that is saved under this name. */
export function namedAs(name: string, type: 'inline' | 'attachment'): string {
  return disposition(printable(name), { type })
}

const ALWAYS = {
  'x-content-type-options': 'nosniff',
  // A cache must ask each time, or it would go on serving a removed file.
  'cache-control': 'no-cache, no-transform'
}

/** What Express adds to a request when it takes the mount path off `url`. */
interface Mounted {
  readonly originalUrl?: string
  readonly baseUrl?: string
}

type Body = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>

export class Exchange {
  readonly query: URLSearchParams
  /** Still percent-encoded, and with the prefix. */
  readonly #path: string
  readonly #prefix: string
  readonly #stop = new AbortController()

  constructor(
    readonly request: IncomingMessage & Mounted,
    readonly response: ServerResponse,
    readonly settings: Settings
  ) {
    const target = (request.originalUrl ?? request.url!).replace(/^https?:\/\/[^/]*/i, '')
    const path = target.split('?', 1)[0]!
    // rclone puts `./` before a name with a colon. It would take such a folder for empty, so that stays 404.
    this.#path = path.replace(/\/\.(?=\/[^/]*:[^/]*$)/, '')
    this.#prefix = settings.prefix ?? request.baseUrl ?? ''
    this.query = new URLSearchParams(target.slice(path.length))
    response.once('close', () => response.writableFinished || this.#stop.abort(GONE))
  }

  /** Fires when the client has gone, or was cut off. */
  get signal(): AbortSignal {
    return this.#stop.signal
  }

  get isHead(): boolean {
    return this.request.method === 'HEAD'
  }

  /** Browsers ask for HTML by name, and mirroring tools take anything. */
  get wantsPage(): boolean {
    return this.request.headers.accept?.includes('text/html') ?? false
  }

  /** The way from here to the front page. Links are relative, so that they work under any prefix. */
  get root(): string {
    const depth = this.#path.slice(this.#prefix.length).split('/').length - 2
    return depth > 0 ? '../'.repeat(depth) : './'
  }

  /** The front page's whole URL. */
  get baseUrl(): string {
    if (this.settings.baseUrl) return this.settings.baseUrl
    const { socket, headers } = this.request
    const url = `http${'encrypted' in socket ? 's' : ''}://${headers.host ?? ''}${this.#prefix}/`
    if (headers.host && URL.canParse(url)) return url
    throw new Refusal(400, 'The request names no host.')
  }

  /** The path below the prefix. It has no empty part, `.` or `..`. */
  decodedPath(): string {
    if (!`${this.#path}/`.startsWith(`${this.#prefix}/`)) throw NOT_FOUND
    let path: string
    try {
      path = decodeURIComponent(this.#path.slice(this.#prefix.length))
    } catch {
      throw new Refusal(400, 'The address is not percent-encoded UTF-8.')
    }
    if (/%2f/i.test(this.#path) || /\/\/|\/\.\.?(\/|$)/.test(path)) throw NOT_FOUND
    return path
  }

  /** A client may send many requests at once. Each waits for the one before, and holds nothing. */
  async ready(): Promise<void> {
    const { request, response } = this
    if (request.socket.destroyed) this.cut()
    this.signal.throwIfAborted()
    if (response.socket) return
    const turn = new Promise((resolve) => response.once('socket', resolve))
    request.once('close', () => response.socket ?? this.#stop.abort(GONE))
    await abortable(turn, this.signal)
  }

  addSlash(): Promise<void> {
    const query = this.query.size > 0 ? `?${this.query.toString()}` : ''
    const location = `./${this.#path.slice(this.#path.lastIndexOf('/') + 1)}/${query}`
    return this.sendWhole(301, { location }, '')
  }

  sendWhole(status: number, headers: OutgoingHttpHeaders, body: string): Promise<void> {
    return this.send(status, { ...headers, 'content-length': Buffer.byteLength(body) }, [body])
  }

  /**
   * The head waits until the body has ended or given more than `held` bytes, so a failure until then
   * can have a status of its own. After that, the caller must `cut`. HEAD reads no body.
   */
  async send(status: number, headers: OutgoingHttpHeaders, body: Body, held = 0): Promise<void> {
    const { response } = this
    const chunks: Buffer[] = []
    let length = 0
    const start = (): unknown => response.writeHead(status, { ...ALWAYS, ...headers })
    for await (const chunk of this.isHead ? [] : body) {
      this.signal.throwIfAborted()
      chunks.push(asBuffer(chunk))
      length += chunks.at(-1)!.length
      if (length <= held) continue
      if (!response.headersSent) start()
      for (const chunk of chunks.splice(0)) if (!response.write(chunk)) await this.#until('drain')
    }
    if (!response.headersSent) start()
    response.end(chunks.length > 1 ? Buffer.concat(chunks) : chunks[0])
    if (!response.writableFinished) await this.#until('finish')
  }

  /** Ends the connection in a way that no client can take for the end of an answer. */
  cut(): void {
    this.#stop.abort(GONE)
    const { socket, httpVersion } = this.request
    try {
      // Without chunks, only a reset differs from a proper end.
      if (httpVersion === '1.0' && !socket.destroyed) socket.resetAndDestroy()
    } catch {
      // Only a plain TCP socket can be reset.
    }
    this.response.destroy()
  }

  async #until(event: 'drain' | 'finish'): Promise<void> {
    const timer = setTimeout(() => this.cut(), this.settings.timeout)
    try {
      await abortable(new Promise((resolve) => this.response.once(event, resolve)), this.signal)
    } finally {
      clearTimeout(timer)
    }
  }
}
