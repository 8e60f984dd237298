// What to tell somebody whose file is not a catalog.
import type { Preview } from './format.js'
import { containsDigest } from './formats/checksums/stray-lines.js'
import { readHeader } from './formats/tables/headers.js'
import { isSignify } from './signature/signer.js'
import type { Syntax } from './text/syntax.js'
import { rootElement } from './text/xml.js'

export const NOT_A_WORKBOOK = 'is a zip file but not an xlsx workbook; unpack it first'

const DETACHED =
  'is a detached signature, not a list of digests; give the "key" option (--key), and name the list that it signs'

const BY_START: readonly (readonly [RegExp, string])[] = [
  [/^BZh\d1AY/, 'is packed with bzip2; unpack it first, or pipe it in with bzcat'],
  [/^.7zXZ/s, 'is packed with xz; unpack it first, or pipe it in with xzcat'],
  [/^SQLite format/, 'is an SQLite database; export its table of files as CSV'],
  [/^ÐÏ.à/s, 'is an old Office file; save it as xlsx or CSV'],
  [/^%PDF-/, 'is a PDF document; paste the digest, or save the list as plain text'],
  [/^\{\\rtf/, 'is rich text; save it as plain text'],
  [/^\s*-----BEGIN PGP SIGNATURE/, DETACHED],
  // The header of a binary signature packet, its version and its type: RFC 4880, 4.2 and 5.2.
  [/^[ˆ‰Â].{1,2}(?=\p{Cc}{3})/su, DETACHED],
  [
    /^\s*-----BEGIN PGP \w+ KEY/,
    'is an OpenPGP key, not a list of digests; give it as the "key" option (--key)'
  ],
  [/^\s*-----BEGIN PGP MESSAGE/, 'is a packed OpenPGP message; unpack it with gpg --decrypt'],
  [/^untrusted comment:/, 'is a minisign or signify signature; check it with that tool']
]

/** What the file is, if it is one of the things that people mistake for a catalog. */
export function knownCause({ head }: Preview): string | undefined {
  if (rootElement(head)?.toLowerCase() === 'html')
    return 'is a web page, not a catalog; download the raw file'
  // signify can put a list below its signature.
  if (isSignify(head) && /^(\w+ \(|[0-9a-f]{32,} )/m.test(head)) return undefined
  return BY_START.find(([start]) => start.test(head))?.[1]
}

export function unknownFormat({ head, headLines }: Preview, syntax: Syntax): string {
  const lacksDigests = syntax === 'text' && !headLines.some(containsDigest)
  if (lacksDigests && headLines.some(isHeaderOfDigests))
    return 'has a header with a column of digests, but no digests below it; check that it was saved whole'
  if (lacksDigests && isTable(headLines))
    return 'is a table with no column of digests; export it again with hashes, or name the column with the "columns" option (--hash-column)'
  const root = rootElement(head)
  const kind = {
    binary: 'binary data',
    xml: root ? `XML with the root <${root}>` : 'XML',
    json: 'JSON',
    text: 'text'
  }[syntax]
  return `is ${kind}, in no catalog format that we know; if it is one, name it with the "format" option (--format)`
}

/** Such as "FASTQ,FASTQ_MD5". A cell of more than two words is taken for prose. */
function isHeaderOfDigests(line: string): boolean {
  const cells = line.split(/[,\t;|]/)
  const namesAlgorithm = (cell: string, at: number): boolean =>
    /^\S+( \S+)?$/.test(cell) && readHeader(cell, at).algorithm !== undefined
  return cells.length > 1 && cells.some(namesAlgorithm)
}

function isTable(headLines: readonly string[]): boolean {
  const lines = headLines.filter((line) => line.trim() !== '')
  const splits = (delimiter: string): boolean =>
    lines.filter((line) => line.includes(delimiter)).length > Math.max(1, lines.length * 0.6)
  return [...',\t;|'].some(splits)
}
