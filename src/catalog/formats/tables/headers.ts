// What a header says of its column: "R1_MD5" is an md5 digest, and its subject is "R1".
import { findAlgorithm } from '../../../hash/algorithms.js'

export interface Header {
  readonly at: number
  /** In lower case, with only its letters and digits. */
  readonly text: string
  /** The words that tell one file of a row from another. */
  readonly subject: readonly string[]
  /** The other words, joined. */
  readonly role: string
  readonly isDigest: boolean
  /** Whether it is a usual header of digests or sizes, with no other word in it. */
  readonly isPlain: boolean
  readonly algorithm?: string
}

// Each list is in order of preference.
export const PATH = [
  /^(full|file|relative|rel|absolute|original)?(file)?path(name)?$|^fullname$/,
  /^(file)?(directory|folder|dir|location)(name|path)?$|^(datei)?pfad$|^ordner$|^chemin$|^ruta$/
]
export const NAME = [
  /^(original)?filename$|^dateiname$|^nomd[ue]fichier$|^nombredel?archivo$/,
  /^(file|datei|fichier|archivo|bestand(snaam)?)$/,
  /^(name|nom|nombre|key|object)$/
]
export const SIZE =
  /^(file)?(sizes?|length|größe|groesse|taille|tamaño)(in)?(bytes?|b|octets)?$|^(file)?bytes$/
export const BARE = [
  /^(file)?(hash|checksum|digest|fixity|prüfsumme|empreinte)(value|sum)?$/,
  /^sha(hash|sum)?$/
]
export const ALGORITHM =
  /^(hash|checksum|digest|fixity)?(algorithm|algo)$|^(hash|checksum)(type|method)$/

const FILLER = /checksum|prüfsumme|hash|digest|sum|value|hex|file|content|base64/g
const DIGEST_WORD = /^((check|sha)?sum|hash|digest|fixity|prüfsumme|empreinte|sha)(e?s)?$/
const ROLE_WORD =
  /^((file)?(name|path|size)s?|files?|folder|dir(ectory)?|ur[il]s?|ftp|link|bytes|algo(rithm)?|type|method|value|hex|of|in|datei(name)?|fichier|archivo)$/
const FILE_ROLE = /^(file(name|path)?|path|ur[il]|ftp|link|datei(name)?|fichier|archivo)s?$/
/** As in blake, 2, b, 256. */
const WORDS_IN_ALGORITHM = 4
const LONGEST = 100

export const simplify = (header: string): string => header.toLowerCase().replace(/[^\p{L}\d]/gu, '')

export function readHeader(cell: string, at: number): Header {
  const text = simplify(cell)
  // A column called "SHA" may hold any of the family.
  const unfilled = text.replace(FILLER, '')
  const whole = unfilled === 'sha' ? undefined : (findAlgorithm(text) ?? findAlgorithm(unfilled))
  const isDigest = whole !== undefined || BARE.some((pattern) => pattern.test(text))
  if (isDigest || SIZE.test(text) || ALGORITHM.test(text))
    return { at, text, subject: [], role: text, isDigest, isPlain: true, algorithm: whole?.name }

  const words = wordsOf(cell.trim().slice(0, LONGEST))
  const algorithm = takeAlgorithm(words)
  const isRole = (word: string): boolean => ROLE_WORD.test(word) || DIGEST_WORD.test(word)
  const role = words.filter(isRole).join('')
  const saysDigest = algorithm !== undefined || words.some((word) => DIGEST_WORD.test(word))
  const subject = words.filter((word) => !isRole(word))
  return {
    at,
    text,
    subject,
    role,
    isDigest: saysDigest && !ALGORITHM.test(role),
    isPlain: false,
    algorithm
  }
}

export const isNumbered = ({ subject }: Header): boolean =>
  subject.every((word) => /^\d/.test(word))

/** "name2" says so, and "sample name" does not. */
export function saysFile(header: Header): boolean {
  if (header.role !== 'name') return FILE_ROLE.test(header.role)
  return header.subject.length > 0 && isNumbered(header)
}

/** The first header that fits the best pattern. */
export function findByText(
  headers: readonly Header[],
  patterns: readonly RegExp[]
): Header | undefined {
  return patterns.map((pattern) => headers.find(({ text }) => pattern.test(text))).find(Boolean)
}

/** Whether `header` says all that `other` does of which file is meant. */
export function covers(header: Header, other: Header): boolean {
  return other.subject.every((word) => header.subject.includes(word))
}

export const isSameSubject = (a: Header, b: Header): boolean => covers(a, b) && covers(b, a)

function wordsOf(header: string): string[] {
  const spaced = header.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').toLowerCase()
  return spaced.match(/\p{L}+|\d+/gu) ?? []
}

/** Removes the words that name an algorithm. Without a number, "git" or "crc" is only a word. */
function takeAlgorithm(words: string[]): string | undefined {
  for (let length = WORDS_IN_ALGORITHM; length > 1; length--) {
    for (let start = 0; start + length <= words.length; start++) {
      const algorithm = findAlgorithm(words.slice(start, start + length).join(''))
      if (!algorithm) continue
      words.splice(start, length)
      return algorithm.name
    }
  }
  return undefined
}
