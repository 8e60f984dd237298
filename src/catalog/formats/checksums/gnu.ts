// Lines with one digest and no algorithm: GNU coreutils, md5deep, and what people type.
import { unescapeName } from '../../../hash/encodings/checksum-lines.js'

export interface BareLine {
  readonly path: string
  readonly digests: readonly string[]
  readonly size?: string
  /** The name, if what it starts or ends with is a column after all. */
  readonly otherPath?: string
  /** The algorithm, where the line names it after all. */
  readonly label?: string
  /** Set when the digest is of something other than the file's bytes. */
  readonly unusable?: string
}

const ORDINARY = /^[0-9a-fA-F]{32,} [ *][^\s[-]/
const STRICT = /^(\\?)([0-9a-fA-F]{8,}) [ *](.+)$/s
const GNU = /^[ \t]*(\\?)([0-9a-fA-F]{8,})(?: [ *]|\t+\*?| )(?![ \t]*$)(.+)$/s
const MD5DEEP = /^[ \t]*(\d{1,19})[ \t]+([0-9a-fA-F]{20,})(?: [ *]|\t| )(.+)$/s
const LONE = /^[ \t]*([0-9a-fA-F]{8,})[ \t]*$/
const NAME_FIRST = /^(\S+?):?[ \t]+([0-9a-fA-F]{32,})[ \t]*$/

/** A line just as `sha256sum` writes it. */
export function parseStrictLine(line: string): BareLine | undefined {
  const [, escaped, digest, path] = STRICT.exec(line) ?? []
  return digest ? { path: escaped ? unescapeName(path!) : path!, digests: [digest] } : undefined
}

/** A line of the commonest kind, in which no other grammar could find anything. */
export function parseOrdinaryLine(line: string): BareLine | undefined {
  if (!ORDINARY.test(line)) return undefined
  const gap = line.indexOf(' ')
  return { path: line.slice(gap + 2), digests: [line.slice(0, gap)] }
}

export function parseGnuLine(line: string): BareLine | undefined {
  const [, size, sizedDigest, sizedPath] = MD5DEEP.exec(line) ?? []
  if (size) return { path: sizedPath!, digests: [sizedDigest!], size }

  const [, escaped, digest, path] = GNU.exec(line) ?? []
  // `sha256sum < file` writes a dash for the name.
  if (digest)
    return { path: path === '-' ? '' : escaped ? unescapeName(path!) : path!, digests: [digest] }
  const [, lone] = LONE.exec(line) ?? []
  return lone ? { path: '', digests: [lone] } : undefined
}

export function parseNameFirstLine(line: string): BareLine | undefined {
  const [, path, digest] = NAME_FIRST.exec(line) ?? []
  return digest ? { path: path!, digests: [digest] } : undefined
}

/** A line as `sha256sum -c` or a reader of SFV takes it: all beside one digest is the name. */
export function parseVerbatim(line: string): BareLine | undefined {
  const digestFirst = parseStrictLine(line) ?? parseGnuLine(line)
  if (digestFirst) return digestFirst
  const text = line.trimEnd()
  const gap = Math.max(text.lastIndexOf(' '), text.lastIndexOf('\t'))
  const digest = text.slice(gap + 1)
  if (gap <= 0 || !LONE.test(digest)) return undefined
  return { path: text.slice(0, gap).trimEnd(), digests: [digest] }
}

/** A title such as "20190412 inventory" is not a CRC and a name. */
export function isDate(digest: string): boolean {
  return /^(19|20)\d\d[01]\d[0-3]\d$/.test(digest)
}
