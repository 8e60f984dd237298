// The routes.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { sendCatalog } from './catalog.js'
import { Collection, type CollectionOptions } from './collection.js'
import { fileAt, isFolder } from './entries.js'
import { Exchange, NOT_FOUND, Refusal, type Settings } from './exchange.js'
import { Faults, FileFailure } from './faults.js'
import { sendFile } from './file.js'
import { sendByHash, sendMatches } from './find.js'
import type { Holdings } from './holdings.js'
import { sendFailure } from './pages/failure.js'
import { sendFolderPage } from './pages/folder.js'
import { sendFrontPage } from './pages/front.js'
import { HASHER_PATH, sendHasher } from './pages/hasher.js'
import { sendFaults, sendSearch } from './search.js'
import { Totals } from './totals.js'
import { Transfers } from './transfers.js'
import { sendZip } from './zip.js'

export class Site {
  readonly #holdings: Holdings
  readonly #open = new Map<Exchange, Promise<void>>()
  #isClosed = false

  private constructor(
    private readonly collection: Collection,
    private readonly settings: Settings
  ) {
    const faults = new Faults(collection)
    const transfers = new Transfers(collection, faults)
    this.#holdings = { collection, faults, transfers, totals: new Totals(collection, faults) }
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
    await Promise.all(this.#open.values())
    await this.#holdings.totals.close()
    await this.collection.close()
  }

  async #route(exchange: Exchange): Promise<void> {
    const holdings = this.#holdings
    if (this.#isClosed) throw new Refusal(503, 'This collection is no longer being served.')
    if (!['GET', 'HEAD'].includes(exchange.request.method!))
      throw new Refusal(405, 'This collection can only be read.', { allow: 'GET, HEAD' })

    const path = exchange.decodedPath()
    if (path === '') return exchange.addSlash()
    if (path === '/') return sendFrontPage(exchange, holdings)
    if (path === '/find') return sendSearch(exchange, holdings)
    if (path === '/matches') return sendMatches(exchange, holdings)
    if (path === `/${HASHER_PATH}`) return sendHasher(exchange)

    const [, route, rest = ''] =
      /^\/(files|catalog|zip|faults|hash|\.well-known\/ni)(\/.*)?$/s.exec(path) ?? []
    if (route === 'files') return this.#files(exchange, rest)
    const folder = rest.replace(/\/?$/, '/')
    if (route === 'catalog')
      return sendCatalog(exchange, this.collection, holdings.transfers, folder)
    if (route === 'zip') return sendZip(exchange, holdings, folder)
    if (route === 'faults') return sendFaults(exchange, holdings, folder)
    const [, algorithm, digest] = /^\/([\w-]+)\/([\w=-]+)$/.exec(rest) ?? []
    if (!algorithm) throw NOT_FOUND
    const hex = route === 'hash' ? digest! : Buffer.from(digest!, 'base64url').toString('hex')
    return sendByHash(exchange, holdings, `${algorithm}:${hex}`)
  }

  async #files(exchange: Exchange, path: string): Promise<void> {
    const { collection } = this
    if (path.endsWith('/')) return sendFolderPage(exchange, this.#holdings, path)
    const file = path && (await collection.use((drive) => fileAt(drive, path)))
    if (file) return sendFile(exchange, this.#holdings, file, path)
    if (!(await isFolder(collection, `${path}/`))) throw NOT_FOUND
    return exchange.addSlash()
  }

  async #fail(exchange: Exchange, error: unknown): Promise<void> {
    if (exchange.signal.aborted) return exchange.cut()
    if (!(error instanceof Refusal))
      this.collection.report(error instanceof FileFailure ? error.cause : error)
    return exchange.response.headersSent ? exchange.cut() : sendFailure(exchange, error)
  }
}
