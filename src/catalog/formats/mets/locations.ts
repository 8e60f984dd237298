// Where a METS file says that a file is.
import { below, isRemote, orAsDownloaded, percentDecoded } from '../../paths.js'
import { isRecord, withFields, type CatalogRow } from '../../rows.js'
import type { XmlElement } from '../../text/xml.js'

export interface Location {
  readonly href: string
  /** Whether it is said to be a URL, and so is more likely than not to be percent-encoded. */
  readonly isUrl: boolean
}

/** Of an `FLocat`, `mdRef` or `mptr`. METS 1 has `xlink:href`, under any prefix, and 2 has `LOCREF`. */
export function locationOf({ attributes }: XmlElement): Location | undefined {
  const key = Object.keys(attributes).find((name) => /^LOCREF$|(^|:)href$/.test(name))
  const href = key && attributes[key]
  return href ? { href, isUrl: attributes.LOCTYPE === 'URL' || /^file:/i.test(href) } : undefined
}

/** Whether an `mptr` names another package, such as its parent, and no file of this one. */
export function isElsewhere({ attributes }: XmlElement, { href }: Location): boolean {
  if (isRemote(href)) return true
  if (/^file:|\.xml$/i.test(href)) return false
  const { LOCTYPE = '', OTHERLOCTYPE = LOCTYPE } = attributes
  const isIdentifier = /\b(ark|doi|handle|hdl|pid|purl|urn|uuid)\b/i.test(OTHERLOCTYPE)
  // DSpace names a package's children by their handles, and by the zips that they were exported as.
  return isIdentifier || /^[a-z][a-z\d+.-]+:|\.zip$/i.test(href)
}

/** The paths that a local href may mean, from the top folder. The likeliest is first. */
export function pathsOf({ href }: Location, folder: string): string[] {
  // Writers put any number of slashes between `file:` and a relative path.
  const written = href.replace(/^file:\/*/i, '').replace(/^(\.\/)+/, '')
  const [decoded, asForm] = [written, written.replaceAll('+', ' ')].map(percentDecoded)
  // Java's URLEncoder, which RODA uses, writes a blank as `+` and gives itself away with `%2F`.
  const paths = /%2f/i.test(written) ? [asForm!, decoded!, written] : [decoded!, asForm!, written]
  return [...new Set(paths)].map((path) => below(folder, path))
}

/** `row`, with the names that its file may have. */
export function withPaths(row: CatalogRow, location: Location, folder: string): CatalogRow {
  if (isRemote(location.href)) return orAsDownloaded({ ...row, path: location.href })
  const [path, ...others] = pathsOf(location, folder)
  const named = { ...row, path: path! }
  if (others.length === 0 || !isRecord(named)) return named
  const written = others.at(-1)!
  // Archivematica does not encode its paths, so there a file with the very name comes first.
  const verbatim =
    !location.isUrl && written.includes('%') ? { ...named, path: written } : undefined
  return withFields(named, { otherPath: others[0], verbatim })
}
