// The text files of a bag, as RFC 8493 and its drafts lay them out.
import { decodeBagPath } from '../catalog/formats/lists/bagit.js'
import { decodeText } from '../catalog/text/decode.js'
import { splitLines } from '../catalog/text/lines.js'
import type { SourceFile } from '../source/source.js'
import { collect } from '../util/async.js'
import { asBuffer, KiB } from '../util/bytes.js'

export interface Declaration {
  readonly version: string
  readonly encoding: string
}

const VERSIONS = ['0.93', '0.94', '0.95', '0.96', '0.97', '1.0']
// Section 2.1.1: exactly these two lines, in UTF-8 without a byte-order mark.
const DECLARATION =
  /^BagIt-Version: (\d+\.\d+)(?:\r\n?|\n)Tag-File-Character-Encoding: ([\w.:-]+)[\r\n]*$/

/** What bagit.txt declares, or what is wrong with it. */
export async function readDeclaration(file: SourceFile): Promise<Declaration | string> {
  const text = (file.size ?? 0) > KiB ? '' : Buffer.concat(await collect(file.read())).toString()
  if (text.startsWith('\ufeff')) return 'starts with a byte-order mark; save it without one'
  const [, version, encoding] = DECLARATION.exec(text) ?? []
  if (!version)
    return 'must be the two lines "BagIt-Version: M.N" and "Tag-File-Character-Encoding: NAME"'
  if (!VERSIONS.includes(version))
    return `declares version ${version}; we know ${VERSIONS.join(', ')}`
  return { version, encoding: encoding! }
}

/** The lines of a tag file that are not blank, with their numbers. */
export async function* tagLines(
  file: SourceFile,
  { encoding }: Declaration
): AsyncGenerator<readonly [text: string, number: number]> {
  async function* bytes(): AsyncGenerator<Buffer> {
    for await (const chunk of file.read()) {
      for (let at = 0; at < chunk.length; at += 64 * KiB)
        yield asBuffer(chunk).subarray(at, at + 64 * KiB)
    }
  }
  const name = file.location
  let number = 0
  const text = decodeText(bytes(), { name, encoding })
  for await (const lines of splitLines(text, name, /\r?\n|\r(?=[^\n])/)) {
    for (const line of lines) {
      number++
      if (line.trim() !== '') yield [line, number]
    }
  }
}

/** Section 2.1.3: only CR, LF and the percent sign are encoded. */
export function encodePath(path: string): string {
  return path.replace(/[%\r\n]/g, encodeURIComponent)
}

export function decodePath(path: string, { version }: Declaration): string {
  return decodeBagPath(path, version === '1.0')
}

/** Section 5.1: whether a path could name something outside the bag, on any system. */
export function leavesBag(path: string): boolean {
  return /^([\\/~]|[a-z]:|%\w+%[\\/])/i.test(path) || path.split(/[\\/]/).includes('..')
}
