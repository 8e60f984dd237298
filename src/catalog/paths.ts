// Paths and URLs as catalogs write them.
import { posix } from 'node:path'
import { invalidArgument } from '../util/errors.js'
import { withFields, type CatalogRow } from './rows.js'

const ROOT = /^(?:file:\/*|\/\/[?.]\/)?(?:[a-z]:(?=\/))?/i
const UNTIDY = /\\|^\/|^[a-z]:|^file:|\/\/|(?:^|\/)\.(?:\/|$)/i

/** A path with `/` between its parts, and no root, drive letter or `./`. */
export function tidyPath(path: string): string {
  if (!UNTIDY.test(path)) return path
  const parts = path.replaceAll('\\', '/').replace(ROOT, '').split('/')
  return parts.filter((part) => part !== '' && part !== '.').join('/')
}

export function isRemote(href: string): boolean {
  return /^(?!file:)([a-z][a-z\d+.-]+:\/\/|(urn|doi|hdl|ark|info):)/i.test(href)
}

/** A percent sign that starts no UTF-8 character stands for itself. */
export function percentDecoded(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (encoded) => {
    try {
      return decodeURIComponent(encoded)
    } catch {
      return encoded
    }
  })
}

export function encodePath(path: string): string {
  return path.toWellFormed().split('/').map(encodeURIComponent).join('/')
}

/** An http or https URL that the caller gave for a folder, with its last slash. */
export function folderUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (url && /^https?:$/.test(url.protocol) && !(url.search || url.username || url.password))
    return url.origin + url.pathname.replace(/\/?$/, '/')
  throw invalidArgument(
    'the base URL must be like https://example.org/folder/, with no query or password'
  )
}

/** A row whose path is a URL may be of a file that was saved under the last part of it. */
export function orAsDownloaded(row: CatalogRow): CatalogRow {
  // Sequencing archives leave the # in a name such as 7899_1#1.bam as it is.
  const end = isRemote(row.path) && !/^ftp:/i.test(row.path) ? /[?#]/ : '?'
  const name = /\/([^/]+)$/.exec(row.path.split(end, 1)[0]!)?.[1]
  return name ? withFields(row, { otherPath: percentDecoded(name) }) : row
}

/** A path below a catalog's folder, as it is from the top folder. */
export function below(folder: string, path: string): string {
  return folder === '' ? path : posix.join(folder, path)
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')))
}

export function foldersAbove(key: string): string[] {
  return [...key.matchAll(/(?<!^)\//g)].map(({ index }) => key.slice(0, index))
}
