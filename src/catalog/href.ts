// References to files that are written as URLs.
import { withFields, type CatalogRow } from './rows.js'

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

/** A row whose path is a URL may be of a file that was saved under the last part of it. */
export function orAsDownloaded(row: CatalogRow): CatalogRow {
  const name = /\/([^/]+)$/.exec(row.path.split(/[?#]/, 1)[0]!)?.[1]
  return name ? withFields(row, { otherPath: percentDecoded(name) }) : row
}
