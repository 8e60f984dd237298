// Lines with a digest and no algorithm: GNU coreutils, md5deep, and what people type.
import { unescapeName } from '../../hash/checksum-lines.js'

export interface BareLine {
  readonly path: string
  readonly digest: string
  readonly size?: string
}

const GNU = /^[ \t]*(\\?)([0-9a-fA-F]{8,})(?: [ *]|\t+\*?| )(?![ \t]*$)(.+)$/s
const MD5DEEP = /^[ \t]*(\d{1,19})[ \t]+([0-9a-fA-F]{20,})(?: [ *]|\t| )(.+)$/s
const LONE = /^[ \t]*([0-9a-fA-F]{8,})[ \t]*$/
const NAME_FIRST = /^(\S+?):?[ \t]+([0-9a-fA-F]{32,})[ \t]*$/

export function parseGnuLine(line: string): BareLine | undefined {
  const [, size, sizedDigest, sizedPath] = MD5DEEP.exec(line) ?? []
  if (size) return { path: sizedPath!, digest: sizedDigest!, size }

  const [, escaped, digest, path] = GNU.exec(line) ?? []
  // `sha256sum < file` writes a dash for the name.
  if (digest) return { path: path === '-' ? '' : escaped ? unescapeName(path!) : path!, digest }
  const [, lone] = LONE.exec(line) ?? []
  return lone ? { path: '', digest: lone } : undefined
}

export function parseNameFirstLine(line: string): BareLine | undefined {
  const [, path, digest] = NAME_FIRST.exec(line) ?? []
  return digest ? { path: path!, digest } : undefined
}

/** Whether a line that nothing could read was meant to hold a digest. */
export function looksLikeDigestLine(line: string): boolean {
  if (/^[ \t]*\\?[0-9a-f]+(?: [ *]\S|\t\S|$)/i.test(line) && !/^\s*\d{1,4}\s*$/.test(line))
    return true
  return line.split(/[\s,;"]+/).some((word, index) => {
    const strays = word.replace(/[0-9a-f]/gi, '').length
    return index === 0 ? word.length >= 16 && strays <= 4 : word.length >= 32 && strays === 0
  })
}
