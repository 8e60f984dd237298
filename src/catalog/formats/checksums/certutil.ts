// `certutil -hashfile`: a heading, the digest on the next line, and a closing remark.
import { findAlgorithm } from '../../../hash/algorithms.js'

// English, German, Spanish, French and Italian. Windows 7 adds the word "file".
const HEADING =
  /^(?:(\w+)[ -]hash (?:of|von|der|de)|(?:Hachage|Hash) (\w+) d[ei]) (?:file |Datei )?(.*\S)\s?:\s*$/i

export function parseCertutilHeading(line: string): { tag: string; path: string } | undefined {
  const [, before, after, path] = HEADING.exec(line) ?? []
  const tag = before ?? after
  return tag && findAlgorithm(tag) ? { tag, path: path! } : undefined
}

/** Windows 7 puts a space between the bytes. */
export function certutilDigest(line: string): string {
  return line.replace(/\s/g, '')
}
