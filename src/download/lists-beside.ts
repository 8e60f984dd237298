// The lists and signatures that lie beside a file on the web, found in a few requests.
import { Readable } from 'node:stream'
import type { Catalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { listsAbout, relationOf, rowsAbout } from '../catalog/list-names.js'
import { tidyPath } from '../catalog/paths.js'
import type { CatalogRow } from '../catalog/rows.js'
import { readKeyring, type KeyFiles } from '../catalog/signature/read-keyring.js'
import { badSignature, describeVerified } from '../catalog/signature/signer.js'
import { fileFailure, type HashesError } from '../util/errors.js'
import { beside, fileNameOf, shown } from '../web/address.js'
import type { WebClient } from '../web/client.js'
import { WebError } from '../web/failures.js'
import { scannedRows } from '../web/held-rows.js'
import { linksInFolder } from '../web/index-page.js'
import type { Lookup } from '../web/services/service.js'
import { LIST_BYTES, openList, passOver, readIfPresent, signaturesOf } from '../web/web-list.js'
import type { Wanted } from './wanted.js'

/** Where a folder has no index page, these are tried a group at a time, the strongest first. */
const usualNames = (name: string): string[][] => [
  [`${name}.sha256`, 'SHA256SUMS'],
  [`${name}.sha512`, 'SHA512SUMS', 'checksums.txt'],
  [`${name}.sha1`, `${name}.md5`, 'MD5SUMS']
]

export class Neighbours {
  /** Why signatures that were found do not count. */
  readonly refusals: HashesError[] = []

  private constructor(
    private readonly web: WebClient,
    private readonly url: URL,
    /** The files in its folder by their names, if an index page or a service lists them. */
    private readonly links: ReadonlyMap<string, URL> | undefined,
    private readonly options: CatalogOptions
  ) {}

  static async of(
    web: WebClient,
    url: URL,
    service: Lookup | undefined,
    options: CatalogOptions
  ): Promise<Neighbours> {
    const links = (await service?.neighbours?.(web)) ?? (await indexAround(web, url))
    return new Neighbours(web, url, links, options)
  }

  /** A check by a signature over the file itself, if one of the keys has made one. */
  async ownSignature(key: KeyFiles): Promise<Wanted['checkSignature']> {
    const keyring = await readKeyring(key)
    const name = shown(this.url)
    for (const [ending, signatures] of await signaturesOf(this.web, this.url, this.links)) {
      const signatureFile = name + ending
      const check: Wanted['checkSignature'] = async (read) => {
        const verified = await keyring.verify({ name, signatureFile, read }, signatures)
        this.options.onNote?.(`${signatureFile}: ${describeVerified(verified)}`)
      }
      if (keyring.canJudge(signatures)) return check
      // By another key it fails unread, and says whose it is. Only a weak one of ours asks for content.
      let isWeak = false
      const nothing = (): Readable => {
        isWeak = true
        return Readable.from([])
      }
      await check(nothing).catch((error: unknown) => {
        const weak = `its signature ${signatureFile} is too weak to rely on; ask for a new one`
        this.refusals.push(isWeak ? badSignature(name, weak) : fileFailure(error))
      })
    }
    return undefined
  }

  /** The rows about the file, from the lists that name it. With a key, from the signed ones. */
  async rows(): Promise<CatalogRow[]> {
    const fileName = fileNameOf(this.url)
    const clearSigned = this.options.key === undefined ? [] : [['SHA256SUMS.asc', 'SHA512SUMS.asc']]
    const groups = this.links
      ? [listsAbout(fileName, [...this.links.keys()])]
      : [...usualNames(fileName), ...clearSigned]

    for (const group of groups) {
      const rows: CatalogRow[] = []
      try {
        for (const name of group.filter((name) => name !== fileName))
          rows.push(...(await this.#rowsIn(name)))
      } catch (error) {
        // Some servers fail on any name that they lack.
        if (!(error instanceof WebError) || error.httpStatus !== 500) throw error
        this.options.onNote?.(`gave up looking for a list: ${error.message}`)
        return rows
      }
      if (rows.length > 0) return rows
    }
    return []
  }

  async #rowsIn(name: string): Promise<CatalogRow[]> {
    const { web, options } = this
    const url = this.links?.get(name) ?? beside(this.url, name)
    const rowsOf = async (catalog: Catalog): Promise<CatalogRow[]> =>
      rowsAbout(fileNameOf(this.url), name, await scannedRows(catalog))
    try {
      const bytes = await readIfPresent(web, url, LIST_BYTES)
      if (!bytes) return []
      const { signal } = options
      let rows = await rowsOf(await openList(url, bytes, undefined, { signal }))
      if (rows.length > 0 && options.key !== undefined) {
        const signatures = await signaturesOf(web, url, this.links)
        rows = await rowsOf(await openList(url, bytes, signatures, options))
      }
      const other = rows.find(({ path }) => path !== '' && tidyPath(path) !== fileNameOf(this.url))
      const alias = other ? `, which calls it ${other.path}` : ''
      if (rows.length > 0) options.onNote?.(`checking against ${shown(url)}${alias}`)
      return rows
    } catch (error) {
      const failure = fileFailure(error)
      if (failure.code === 'BAD_SIGNATURE') this.refusals.push(failure)
      else passOver(name, failure, options)
      return []
    }
  }
}

/** What the folder's page links to. Unless that is the file and something about it, it is no index. */
async function indexAround(web: WebClient, url: URL): Promise<Map<string, URL> | undefined> {
  const links = await linksInFolder(web, beside(url, ''))
  const fileName = fileNameOf(url)
  const isAbout = (name: string): boolean =>
    name.startsWith(`${fileName}.`) ||
    (name !== fileName && relationOf(name, fileName) === 'shared')
  return links?.has(fileName) && [...links.keys()].some(isAbout) ? links : undefined
}
