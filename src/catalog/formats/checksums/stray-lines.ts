// Lines that no grammar could read. Prose may be passed over, but never a row that went wrong.
import { SIGNED_MESSAGE } from '../../text/clearsign.js'
import { isAlgorithm, isUnsupported } from '../../unsupported.js'
import { BASE64 } from './columns.js'
import { hasExtension } from './infer-columns.js'

const DIGEST = new RegExp(
  String.raw`[0-9a-f]{32}|(?<![a-z\d+/])${BASE64}|(?:[0-9a-f]{2}:){15}[0-9a-f]{2}`,
  'i'
)
const NO_DIGEST = String.raw`[(<[]?(?:error|err|failed|unsupported|unknown|missing|null|none|nil|n/a|\?+)[)>\]]?`
const FAILED_ROW = new RegExp(String.raw`^\s*${NO_DIGEST}:?\s+\S|\S[:=\s]\s?${NO_DIGEST}\s*$`, 'i')
const LABELLED_FAILURE = new RegExp(String.raw`^\s*([\w-]+) ?[:=] *${NO_DIGEST}\s*$`, 'i')
/** What `2>&1` leaves in a list for a file that could not be read. */
const TOOL_ERROR =
  /^(?:\w*sum|\w+deep|rhash|md5|sha\d+|gpg|CertUtil): (?!WARNING)(?!.*Is a directory$).+: /
/** One word or none where the digest should be, then a row's gap, and the rest. */
const DIGEST_FIRST = /^(?:[ \t]*[^\s:]*[^\s.:])?(?: \*|[ \t]{2,}|\t)(?=\S)/
const NAME_FIRST = /\S(?:[ \t]{2,}|\t)(?:\S+[ \t]*)?$/
/** Rules, and the headers of tables. */
const RULE_OR_HEADER =
  /^(?:CertUtil:(?!.*FAILED)|[-=_*\s]+$|\s*(?:(?:algorithm|hash|checksum|digest|path|file|name|filename|size|bytes|date|md5|sha-?\d+|crc32)(?:\s+|$)){2,}$)/i
const HEADING = /^[\s#*=-]*([a-z][\w/-]*?)[ -]?(?:(?:check)?sums?|hash(?:es)?|digests?)?[\s:*=-]*$/i
const LONGEST_PROSE = 4096

export const isComment = (line: string): boolean => /^\s*(?:[#;]|\/\/|$)/.test(line)
export const containsDigest = (line: string): boolean => DIGEST.test(line)
export const isRuleOrHeader = (line: string): boolean => RULE_OR_HEADER.test(line.slice(0, 500))

const isFileName = (text: string): boolean =>
  hasExtension(text.trim()) && !/\s|:\/\/|@/.test(text.trim())

/** The algorithm that a line such as `SHA256 checksums:` names for the rows below it. */
export function algorithmHeading(line: string): string | undefined {
  const name = line.length < 60 ? HEADING.exec(line)?.[1] : undefined
  // A bare "Tiger" or "Dropbox" is more likely to be a title.
  if (name && isUnsupported(name) && line.trim() === name) return undefined
  // "SHA" may be any of the family.
  return isAlgorithm(name) && !/^(sha|git|crc|b2|blake2b?)$/i.test(name!) ? name : undefined
}

/** Whether a line starts as a row does, with a digest that is damaged or cut short. */
export function startsAsRow(line: string): boolean {
  if (/^[ \t]*\\?[0-9a-f]+(?: [ *]\S|\t\S|$)/i.test(line) && !/^\s*\d{1,4}\s*$/.test(line))
    return true
  if (isAlgorithm(/^[ \t]*\\?([\w/-]+) *\(/.exec(line)?.[1])) return true
  const [first = ''] = line.split(/[\s,;"]/, 1)
  return first.length >= 16 && first.replace(/[0-9a-f]/gi, '').length <= 4
}

/** Whether a line has a row's shape, with a blank or a word such as `ERROR` for its digest. */
export function hasRowShape(line: string, nameFirst: boolean): boolean {
  if (line.length > LONGEST_PROSE) return false
  // A name alone may be all that is left of a row whose blanks were trimmed.
  const endsInName = isFileName(line.split('  ').at(-1)!)
  return (nameFirst ? NAME_FIRST : DIGEST_FIRST).test(line) || FAILED_ROW.test(line) || endsInName
}

export interface Surroundings {
  readonly nameFirst: boolean
  /** Whether it follows a row, or the list has no prose. Then a row's shape is enough. */
  readonly isAmongRows: boolean
}

export function isDamagedRow(line: string, { nameFirst, isAmongRows }: Surroundings): boolean {
  if (containsDigest(line) || startsAsRow(line) || line.includes('\0')) return true
  if (line.trim() === SIGNED_MESSAGE) return true
  if (line.length > LONGEST_PROSE) return false
  if (TOOL_ERROR.test(line) || isAlgorithm(LABELLED_FAILURE.exec(line)?.[1])) return true
  if (isAmongRows) return hasRowShape(line, nameFirst)

  if (FAILED_ROW.test(line)) return line.split(/\s+/).some(hasExtension) || NAME_FIRST.test(line)
  const gap = nameFirst ? undefined : DIGEST_FIRST.exec(line)?.[0]
  return gap !== undefined && (gap.length >= 32 || isFileName(line.slice(gap.length)))
}
