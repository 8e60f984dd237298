// What the start of a checksum list shows about all of it.
import { getOrCreate } from '../../../util/maps.js'
import { parseTaggedLine } from './bsd.js'
import { isDate, parseGnuLine, parseNameFirstLine, type BareLine } from './gnu.js'
import { parseGroupedLine } from './gpg.js'
import { layoutOf, type Layout } from './layout.js'
import { parseMarkedLine } from './marked-lines.js'
import {
  algorithmHeading,
  containsDigest,
  hasRowShape,
  isComment,
  isRuleOrHeader,
  startsAsRow
} from './stray-lines.js'
import { ListBlock, parseCertutilHeading, parseTableRow } from './windows.js'

export interface ListSurvey {
  readonly layout: Layout
  /** The rows that are in that layout. */
  readonly bare: readonly BareLine[]
  /** How many lines some grammar explains. */
  readonly rows: number
  /** How many others hold a digest, and look nothing like a row. */
  readonly foreign: number
  readonly hasProse: boolean
}

/** Whether a line shows by itself which tool wrote it. */
function isSelfDescribing(line: string): boolean {
  return Boolean(
    parseMarkedLine(line) ??
    parseGroupedLine(line) ??
    parseTaggedLine(line) ??
    parseTableRow(line) ??
    parseCertutilHeading(line) ??
    ListBlock.starts(line)
  )
}

function isLikelyRow({ digests: [digest], path }: BareLine): boolean {
  return digest === undefined || (!isDate(digest) && (digest.length >= 16 || path !== ''))
}

/** Whether a line would make a checksum list by itself. */
export function isChecksumLine(line: string): boolean {
  if (isComment(line)) return false
  if (isSelfDescribing(line)) return true
  const bare = parseGnuLine(line) ?? parseNameFirstLine(line)
  return bare !== undefined && isLikelyRow(bare)
}

/** A list is detected once and read twice, and surveying it is slow. */
const surveys = new WeakMap<readonly string[], ListSurvey>()

export function surveyList(headLines: readonly string[]): ListSurvey {
  return getOrCreate(surveys, headLines, () => survey(headLines))
}

function survey(headLines: readonly string[]): ListSurvey {
  const lines = headLines.filter((line) => !isComment(line))
  const unmarked = lines.filter((line) => !isSelfDescribing(line))
  const layout = layoutOf(unmarked)
  const bare: BareLine[] = []
  const strays: string[] = []
  for (const line of unmarked) {
    const row = layout.parse(line) ?? parseNameFirstLine(line)
    if (row) bare.push(row)
    else if (!isRuleOrHeader(line) && !algorithmHeading(line) && !startsAsRow(line))
      strays.push(line)
  }

  const isField = (line: string): boolean => /^Hash *: | {7}/.test(line)
  const marked = lines.length - unmarked.length
  return {
    layout,
    bare,
    rows: marked + bare.filter(isLikelyRow).length,
    foreign: strays.filter((line) => containsDigest(line) && !isField(line)).length,
    // Where most rows carry no name, a name alone is their heading.
    hasProse:
      bare.filter(({ path }) => path).length < Math.max(marked, 1) ||
      strays.some((line) => !hasRowShape(line, layout.nameFirst))
  }
}
