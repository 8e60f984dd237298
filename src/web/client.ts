import { steadyTime } from '#runtime'
import { gunzipSync } from 'node:zlib'
import type { Dispatcher } from 'undici'
import { limitError } from '../catalog/limits.js'
import { noop } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { assertCount, invalidArgument } from '../util/errors.js'
import { wait } from '../util/wait.js'
import { givenUrl, httpUrl } from './address.js'
import { Connections, PrivateAddress } from './connections.js'
import { Credentials } from './credentials.js'
import {
  hasContent,
  isRefusal,
  isTransient,
  networkError,
  partialError,
  pauseError,
  privateHostError,
  statusError,
  WebError,
  type ResponseHeaders
} from './failures.js'
import type { WebOptions } from './options.js'
import { mayReach } from './private-hosts.js'
import { pauseAskedBy, withRetries } from './retry.js'
import { asQuotation, reasonIn } from './server-reason.js'
import type { HeaderMap } from './site-headers.js'

export interface ClientOptions extends WebOptions {
  readonly signal?: AbortSignal
  readonly onNote?: (note: string) => void
}

export interface Request {
  readonly method?: 'GET' | 'HEAD'
  readonly headers?: HeaderMap
  readonly signal?: AbortSignal
  /** We can do without the answer, so a limit on this request holds back no other. */
  readonly isOptional?: boolean
}

export interface Reading extends Pick<Request, 'isOptional'> {
  /** In bytes. */
  readonly limit?: number
  readonly retries?: number
}

export interface Answer {
  /** Where the redirects ended. */
  readonly url: URL
  readonly status: number
  readonly headers: ResponseHeaders
  /** The headers of the redirects that led to it, in order. */
  readonly redirects: readonly ResponseHeaders[]
  /** Whether a public host had any say in it. */
  readonly isPublic: boolean
}

/** Its body must be read or discarded. The bytes are as they were sent, and never unpacked. */
export interface Response extends Answer {
  readonly body: AsyncIterable<Buffer>
  readonly discard: () => void
  /** Makes a read of the body fail at once. */
  readonly cutOff: () => void
}

type Hop = Omit<Response, 'redirects'>

const OWN_HEADERS = {
  'user-agent': 'hyperdrive-hashes',
  accept: '*/*',
  'accept-encoding': 'identity'
}
const REDIRECTS = [301, 302, 303, 307, 308]
const MOST_REDIRECTS = 10
/** For all the pages of a catalog together, since they are held in memory. */
const CATALOG_BYTES = 64 * MiB
const LONGEST_PAUSE = 15 * 60_000
const NOTED_PAUSE = 5000

/** The requests for one address that the caller gave. Always call `close`. */
export class WebClient {
  readonly retries: number
  readonly credentials: Credentials
  readonly #timeout: number
  readonly #connections: Connections
  #hasPublicCatalog = false
  #bytesLeft = CATALOG_BYTES
  /** The origins that have answered, and whether each is private. */
  readonly #answered = new Map<string, boolean>()
  /** By origin: the time before which it wants no request. */
  readonly #pausedUntil = new Map<string, number>()
  /** By URL: the headers without which it gives something else than its file. */
  readonly #needed = new Map<string, HeaderMap>()

  constructor(readonly options: ClientOptions) {
    const { retries = 5, timeout = 30_000, headerSite } = options
    assertCount(retries, 'retries')
    assertCount(timeout, 'timeout')
    if (timeout === 0) throw invalidArgument('timeout must be more than zero')
    this.retries = retries
    this.#timeout = timeout
    this.#connections = new Connections(timeout)
    this.credentials = new Credentials(options.headers)
    if (headerSite !== undefined)
      this.credentials.setSite(givenUrl(headerSite, 'the site for the headers'))
  }

  /** Sends these headers with every request for `url`. */
  alwaysSend(url: URL, headers: HeaderMap): void {
    this.#needed.set(url.href, headers)
  }

  /** One try, through any redirects. It fails unless the answer has the content. */
  async request(first: URL, request: Request = {}): Promise<Response> {
    let isPublic = this.#hasPublicCatalog
    let isDowngraded = false
    const redirects: ResponseHeaders[] = []
    for (let url = first; redirects.length <= MOST_REDIRECTS;) {
      const headers = {
        ...OWN_HEADERS,
        ...(!isDowngraded && this.credentials.headersFor(url)),
        ...this.#needed.get(first.href),
        ...request.headers
      }
      const sent = this.credentials.withTokens(url, isDowngraded)
      const response = await this.#send(sent, { ...request, headers }, isPublic)
      if (hasContent(response.status, response.headers)) return { ...response, url, redirects }
      const location = REDIRECTS.includes(response.status) && response.headers.location
      if (!location) throw await this.#refusal(first, response, request)
      response.discard()
      redirects.push(response.headers)

      // Header values arrive as Latin-1, and servers put raw UTF-8 in this one.
      const next = httpUrl(location.replace(/[\x80-\xff]/g, percentEncoded), url)
      if (!next) throw redirectError(first, 'redirects to an address that is not http or https')
      isDowngraded ||= url.protocol === 'https:' && next.protocol === 'http:'
      isPublic = response.isPublic
      url = next
    }
    throw redirectError(first, `redirects more than ${MOST_REDIRECTS} times`)
  }

  /** The head of an answer. Signed addresses and some servers fail on HEAD, so a GET may be begun. */
  async peek(url: URL): Promise<Answer> {
    const headOf = async (request: Request): Promise<Answer> => {
      const response = await this.request(url, request)
      response.discard()
      return response
    }
    const { signal } = this.options
    const head = await headOf({ method: 'HEAD', signal }).catch((error: unknown) => {
      if (!isRefusal(error) && !isTransient(error)) throw error
    })
    // A HEAD's Content-Digest is that of no bytes: RFC 9530, B.2.
    if (head && !head.headers['content-digest']) return head
    return this.#retrying(() => headOf({ signal }))
  }

  /** A catalog, or a part of one, whole. If it is public, no later request may go to a private host. */
  read(
    url: URL,
    { limit = Infinity, retries, isOptional }: Reading = {}
  ): Promise<Answer & { readonly bytes: Buffer }> {
    return this.#retrying(async (signal) => {
      const most = Math.min(limit, this.#bytesLeft)
      const tooLong = (): Error => limitError(url.origin, `sent over ${Math.ceil(most / MiB)} MiB`)
      const response = await this.request(url, { signal, isOptional })
      const chunks: Buffer[] = []
      let length = 0
      for await (const chunk of response.body) {
        length += chunk.length
        if (Math.max(length, Number(response.headers['content-length'] ?? 0)) > most)
          throw tooLong()
        chunks.push(chunk)
      }
      if (response.status === 206 && !response.headers['content-range']?.endsWith(`/${length}`))
        throw partialError(url)
      const bytes = unzipped(Buffer.concat(chunks), response.headers, most)
      this.#bytesLeft -= bytes.length
      this.#hasPublicCatalog ||= response.isPublic
      return { ...response, bytes }
    }, retries)
  }

  /** What the server at `url` has said, fit for a message. */
  quoted(text: string, url: URL): string {
    return asQuotation(this.credentials.redacted(text, url))
  }

  close(): Promise<void> {
    return this.#connections.close()
  }

  #retrying<T>(attempt: (signal?: AbortSignal) => Promise<T>, retries = this.retries): Promise<T> {
    const { signal } = this.options
    return withRetries(() => attempt(signal), { retries, signal })
  }

  async #send(url: URL, request: Request, isSentByPublicHost: boolean): Promise<Hop> {
    const { origin, hostname } = url
    const { method = 'GET', signal } = request
    // A private site that has answered is one that the caller chose.
    const isGuarded = isSentByPublicHost && !this.#answered.get(origin)
    if (!mayReach([hostname], isGuarded)) throw privateHostError(url)
    await this.#sitOutPause(url, signal)

    const agent = this.#connections.agent(isGuarded)
    const fail = (error: unknown): never => {
      signal?.throwIfAborted()
      if (error instanceof PrivateAddress) throw privateHostError(url)
      throw networkError(url, error, this.#answered.has(origin))
    }
    const timeouts = { headersTimeout: this.#timeout, bodyTimeout: this.#timeout }
    const path = url.pathname + url.search
    const {
      statusCode: status,
      body,
      ...sent
    } = await agent
      .request({ origin, path, method, headers: { ...request.headers }, signal, ...timeouts })
      .catch(fail)
    body.on('error', noop)

    const headers = joined(sent.headers)
    const isPrivate = this.#connections.isPrivate(hostname)
    this.#answered.set(origin, isPrivate)
    const isPublic = isSentByPublicHost || !isPrivate
    // A short body is read to its end, which keeps the connection for the next request.
    const discard = (): void => {
      body.dump().catch(noop)
    }
    const cutOff = (): void => void body.destroy()
    return { url, status, headers, isPublic, body: chunksOf(body, fail), discard, cutOff }
  }

  async #refusal(asked: URL, response: Hop, { isOptional, signal }: Request): Promise<WebError> {
    const { url, status, headers } = response
    const pause = pauseAskedBy(status, headers)
    if (pause > 0 && !isOptional) this.#pause(url, pause)
    const reason = await reasonIn(response)
    signal?.throwIfAborted()
    const said = reason && this.quoted(reason, url)
    return pause > LONGEST_PAUSE
      ? pauseError(asked, pause, said)
      : statusError(asked, status, headers, said)
  }

  #pause({ origin }: URL, pause: number): void {
    const [now, earlier] = [steadyTime(), this.#pausedUntil.get(origin) ?? 0]
    this.#pausedUntil.set(origin, Math.max(earlier, now + pause))
    if (earlier < now && pause >= NOTED_PAUSE && pause <= LONGEST_PAUSE)
      this.options.onNote?.(`${origin} asks us to wait ${Math.ceil(pause / 1000)} seconds`)
  }

  async #sitOutPause(url: URL, signal?: AbortSignal): Promise<void> {
    for (let left; (left = (this.#pausedUntil.get(url.origin) ?? 0) - steadyTime()) > 0;) {
      if (left > LONGEST_PAUSE) throw pauseError(url, left)
      await wait(left, signal)
    }
  }
}

async function* chunksOf(
  body: Dispatcher.ResponseData['body'],
  fail: (error: unknown) => never
): AsyncGenerator<Buffer> {
  try {
    yield* body as AsyncIterable<Buffer>
  } catch (error) {
    // A stream that fails keeps back what it had received, and a resumed download can use that.
    const rest = body.read() as Buffer | null
    if (rest) yield rest
    fail(error)
  }
}

function joined(headers: Dispatcher.ResponseData['headers']): ResponseHeaders {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, [value].flat().join(', ')])
  )
}

/** Some servers pack an answer unasked. What cannot be unpacked is left for its reader to refuse. */
function unzipped(bytes: Buffer, headers: ResponseHeaders, maxOutputLength: number): Buffer {
  try {
    return headers['content-encoding'] === 'gzip' ? gunzipSync(bytes, { maxOutputLength }) : bytes
  } catch {
    return bytes
  }
}

function percentEncoded(byte: string): string {
  return `%${byte.charCodeAt(0).toString(16).toUpperCase()}`
}

function redirectError(url: URL, what: string): WebError {
  return new WebError('NETWORK_ERROR', `${what}; check the address`, url, { httpStatus: 302 })
}
