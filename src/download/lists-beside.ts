// The lists and signatures that lie beside a file on the web, found in a few requests.
import { Readable } from 'node:stream'
import type { Catalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { tidyPath } from '../catalog/paths.js'
import { isRecord, type CatalogRow } from '../catalog/rows.js'
import { readKeyring, type KeyFiles } from '../catalog/signature/read-keyring.js'
import { badSignature, describeVerified } from '../catalog/signature/signer.js'
import { relationOf } from '../check/inputs/lists-beside.js'
import { isNamesake } from '../check/names/namesakes.js'
import { closeAfter } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { codeOf, fileFailure, type HashesError } from '../util/errors.js'
import { beside, fileNameOf, httpUrl, shown } from '../web/address.js'
import type { WebClient } from '../web/client.js'
import { isWebPage, WebError } from '../web/failures.js'
import { heldRows } from '../web/held-rows.js'
import { openList, readIfPresent, signaturesOf } from '../web/web-list.js'
import type { Wanted } from './wanted.js'

const INDEX_BYTES = 2 * MiB
const LIST_BYTES = 16 * MiB
const MOST_LISTS = 8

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
    /** The names in the file's folder, if it has an index page. */
    private readonly names: readonly string[] | undefined,
    private readonly options: CatalogOptions
  ) {}

  static async of(web: WebClient, url: URL, options: CatalogOptions): Promise<Neighbours> {
    return new Neighbours(web, url, await namesInFolder(web, url), options)
  }

  /** A check by a signature over the file itself, if one of the keys has made one. */
  async ownSignature(key: KeyFiles): Promise<Wanted['checkSignature']> {
    const keyring = await readKeyring(key)
    const name = shown(this.url)
    for (const [ending, signatures] of await signaturesOf(this.web, this.url, this.names)) {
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
    const related = (relation: string): string[] =>
      this.names!.filter((name) => name !== fileName && relationOf(name, fileName) === relation)
    const clearSigned = this.options.key === undefined ? [] : [['SHA256SUMS.asc', 'SHA512SUMS.asc']]
    const groups = this.names
      ? [[...related('own'), ...related('shared')].slice(0, MOST_LISTS)]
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
    const url = beside(this.url, name)
    const rowsOf = (catalog: Catalog): Promise<CatalogRow[]> =>
      closeAfter(catalog, async () =>
        this.#aboutFile(await heldRows(catalog.name, catalog.scan()), name)
      )
    try {
      const bytes = await readIfPresent(web, url, LIST_BYTES)
      if (!bytes) return []
      const { signal } = options
      let rows = await rowsOf(await openList(url, bytes, undefined, { signal }))
      if (rows.length > 0 && options.key !== undefined) {
        const signatures = await signaturesOf(web, url, this.names)
        rows = await rowsOf(await openList(url, bytes, signatures, options))
      }
      const other = rows.find(({ path }) => path !== '' && tidyPath(path) !== fileNameOf(this.url))
      const alias = other ? `, which calls it ${other.path}` : ''
      if (rows.length > 0) options.onNote?.(`checking against ${shown(url)}${alias}`)
      return rows
    } catch (error) {
      const failure = fileFailure(error)
      if (failure.code === 'BAD_SIGNATURE') this.refusals.push(failure)
      else if (failure.code !== 'INVALID_CATALOG' && failure.code !== 'LIMIT_EXCEEDED')
        throw failure
      else if (!/\.(asc|gpg)$/i.test(name)) options.onNote?.(`passed over ${failure.message}`)
      return []
    }
  }

  /** Those with its very name, or else those of the one file that may be it under another. */
  #aboutFile(all: readonly CatalogRow[], listName: string): CatalogRow[] {
    const fileName = fileNameOf(this.url)
    const rows = all.filter((row) => !('skipped' in row))
    const exact = rows.filter(({ path }) => tidyPath(path) === fileName)
    if (exact.length > 0) return exact
    const ofOneFile = (some: CatalogRow[]): boolean =>
      new Set(some.map(({ path }) => path)).size === 1
    const namesakes = rows.filter((row) => isNamesake(row, fileName))
    if (ofOneFile(namesakes)) return namesakes
    const records = rows.filter(isRecord)
    return relationOf(listName, fileName) === 'own' && ofOneFile(records) ? records : []
  }
}

/** What the folder's page links to. Unless that is the file and something about it, it is no index. */
async function namesInFolder(web: WebClient, url: URL): Promise<string[] | undefined> {
  const folder = beside(url, '')
  const page = await web.read(folder, INDEX_BYTES, 0).catch((error: unknown) => {
    if (!(error instanceof WebError) && codeOf(error) !== 'LIMIT_EXCEEDED') throw error
  })
  if (!page || !isWebPage(page.headers, page.bytes)) return undefined
  const links = [...page.bytes.toString().matchAll(/href=["']?([^"'\s>]+)/gi)]
  const names = links
    .flatMap(([, href]) => httpUrl(href!.replaceAll('&amp;', '&'), folder) ?? [])
    .filter((link) => shown(beside(link, '')) === shown(folder))
    .map(fileNameOf)
  const fileName = fileNameOf(url)
  const isAbout = (name: string): boolean =>
    name.startsWith(`${fileName}.`) ||
    (name !== fileName && relationOf(name, fileName) === 'shared')
  return names.includes(fileName) && names.some(isAbout) ? [...new Set(names)] : undefined
}
