// The routes, and what a failure is answered with.
import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { codeOf, type HashesError } from '../util/errors.js'
import { sendCatalog } from './catalog.js'
import { Collection, isDamage, type CollectionOptions } from './collection.js'
import { fileAt, isFolder } from './entries.js'
import { Exchange, NOT_FOUND, Refusal, type Settings } from './exchange.js'
import { sendFile } from './file.js'
import { sendByHash, sendMatches, sendSearch } from './find.js'
import { sendFolderPage } from './pages/folder.js'
import { sendFrontPage } from './pages/front.js'
import { HASHER_PATH, sendHasher } from './pages/hasher.js'
import { markup } from './pages/html.js'
import { sendPage } from './pages/layout.js'
import { Totals } from './totals.js'
import { Transfers } from './transfers.js'

export class Site {
  readonly #transfers: Transfers
  readonly #totals: Totals
  readonly #open = new Map<Exchange, Promise<void>>()
  #isClosed = false

  private constructor(
    private readonly collection: Collection,
    private readonly settings: Settings
  ) {
    this.#transfers = new Transfers(collection)
    this.#totals = new Totals(collection)
  }

  static async open(
    source: HashedDrive | string,
    settings: Settings,
    options: CollectionOptions
  ): Promise<Site> {
    return new Site(await Collection.open(source, options), settings)
  }

  readonly handle = (request: IncomingMessage, response: ServerResponse): void => {
    const exchange = new Exchange(request, response, this.settings)
    const answering = exchange
      .ready()
      .then(() => this.#route(exchange))
      .catch((error: unknown) => this.#fail(exchange, error))
      .catch(() => exchange.cut())
      .finally(() => this.#open.delete(exchange))
    this.#open.set(exchange, answering)
  }

  async close(): Promise<void> {
    this.#isClosed = true
    for (const exchange of this.#open.keys()) exchange.cut()
    await Promise.all([...this.#open.values(), this.#totals.close()])
    await this.collection.close()
  }

  async #route(exchange: Exchange): Promise<void> {
    const { collection } = this
    if (this.#isClosed) throw new Refusal(503, 'This collection is no longer being served.')
    if (!['GET', 'HEAD'].includes(exchange.request.method!))
      throw new Refusal(405, 'This collection can only be read.', { allow: 'GET, HEAD' })

    const path = exchange.decodedPath()
    if (path === '') return exchange.addSlash()
    if (path === '/') return sendFrontPage(exchange, collection, this.#totals)
    if (path === '/find') return sendSearch(exchange, collection)
    if (path === '/matches') return sendMatches(exchange, collection)
    if (path === `/${HASHER_PATH}`) return sendHasher(exchange)

    const [, route, rest = ''] =
      /^\/(files|catalog|hash|\.well-known\/ni)(\/.*)?$/s.exec(path) ?? []
    if (route === 'files') return this.#files(exchange, rest)
    if (route === 'catalog')
      return sendCatalog(exchange, collection, this.#transfers, rest.replace(/\/?$/, '/'))
    const [, algorithm, digest] = /^\/([\w-]+)\/([\w=-]+)$/.exec(rest) ?? []
    if (!algorithm) throw NOT_FOUND
    const hex = route === 'hash' ? digest! : Buffer.from(digest!, 'base64url').toString('hex')
    return sendByHash(exchange, collection, this.#transfers, `${algorithm}:${hex}`)
  }

  async #files(exchange: Exchange, path: string): Promise<void> {
    const { collection } = this
    if (path.endsWith('/')) return sendFolderPage(exchange, collection, path)
    const file = path && (await collection.use((drive) => fileAt(drive, path)))
    if (file) return sendFile(exchange, this.#transfers, file, path)
    if (!(await isFolder(collection, `${path}/`))) throw NOT_FOUND
    return exchange.addSlash()
  }

  async #fail(exchange: Exchange, error: unknown): Promise<void> {
    if (exchange.signal.aborted) return exchange.cut()
    if (!(error instanceof Refusal)) this.collection.report(error)
    if (exchange.response.headersSent) return exchange.cut()
    const { status, message, headers } = refusalFor(error)
    if (!exchange.wantsPage)
      return exchange.sendWhole(status, { ...headers, 'content-type': PLAIN }, `${message}\n`)
    const heading = STATUS_CODES[status]!
    const body = markup`<h1>${heading}</h1><p>${message}</p>`
    return sendPage(exchange, { status, headers, heading }, [body])
  }
}

const PLAIN = 'text/plain; charset=utf-8'

/** Our own messages may name a path of this machine, so a client is given only the kind of failure. */
function refusalFor(error: unknown): Refusal {
  if (error instanceof Refusal) return error
  if (codeOf(error) === 'BLOCK_NOT_AVAILABLE')
    return new Refusal(503, 'The collection has this, but it is not stored on this server.')
  if (codeOf(error) === 'STORE_MOVED')
    return new Refusal(
      503,
      'The collection is not on this server now. Try again, or tell its keeper.'
    )
  if ((error as HashesError).changed)
    return new Refusal(
      503,
      'This has been changed on the server since it was recorded, so it is not sent.'
    )
  if (isDamage(error)) return new Refusal(500, 'This is damaged on the server, so it is not sent.')
  return new Refusal(500, 'The server could not read this. Try again, or tell its keeper.')
}
