// Which code page a catalog is in, when it is not UTF-8. Only the names in the source can tell.
import { hasRawBytes, toBytes } from '../../local/raw-bytes.js'
import { SpillMap } from '../../util/spill/map.js'
import { forEachInTurns } from '../../util/turns.js'
import { loadIconv } from './decode.js'

export interface CodePage {
  readonly name: string
  /** Whether even the lines that happen to be valid UTF-8 are in it. */
  readonly throughout: boolean
}

// Where several fit equally well, the first is taken.
// prettier-ignore
export const CODE_PAGES = [
  'windows-1252', 'windows-1251', 'koi8-r', 'cp866', 'shift_jis', 'euc-jp', 'gbk', 'gb18030', 'big5',
  'euc-kr', 'cp437', 'cp850', 'cp852', 'windows-1250', 'iso-8859-2', 'iso-8859-15', 'iso-8859-5',
  'koi8-u', 'windows-1253', 'windows-1254', 'windows-1255', 'windows-1256', 'windows-1257',
  'windows-874', 'macintosh', 'windows-1258', 'cp720', 'cp737', 'cp775', 'cp855', 'cp857', 'cp860',
  'cp861', 'cp862', 'cp863', 'cp865', 'cp869', 'cp1125'
]
const SAMPLE_LINES = 1000
const LONGEST_SAMPLE = 4096

export const isAscii = (text: string): boolean => !/[\u0080-\uffff]/.test(text)

/** The words beyond ASCII. Whatever a format puts around a name is ASCII, and falls away. */
export function wordsIn(text: string): string[] {
  const words = text.normalize().split(/[^a-z\d\u0080-\uffff]+/i)
  return words.filter((word) => !isAscii(word))
}

/** The code page in which `text`, with its raw bytes, has the most words of `names`. */
export async function detectCodePage(
  text: AsyncIterable<string>,
  names: Iterable<string>
): Promise<CodePage | undefined> {
  const [legacy, utf8] = await sampleLines(text)
  if (legacy.length === 0) return undefined
  const known = new SpillMap<true>()
  await forEachInTurns(names, (name) => wordsIn(name).forEach((word) => known.set(word, true)))
  const score = (lines: readonly string[]): number =>
    lines.flatMap(wordsIn).filter((word) => known.has(word)).length

  const iconv = await loadIconv()
  const scores = CODE_PAGES.map((name) => score(legacy.map((line) => iconv.decode(line, name))))
  const best = Math.max(...scores)
  if (best === 0) return undefined
  return { name: CODE_PAGES[scores.indexOf(best)]!, throughout: score(utf8) === 0 }
}

async function sampleLines(text: AsyncIterable<string>): Promise<[Buffer[], string[]]> {
  const legacy: Buffer[] = []
  const utf8: string[] = []
  for await (const chunk of text) {
    if (isAscii(chunk) || (utf8.length >= SAMPLE_LINES && !hasRawBytes(chunk))) continue
    for (const whole of chunk.split(/[\n\r\0]/)) {
      const line = whole.slice(0, LONGEST_SAMPLE)
      if (hasRawBytes(line)) legacy.push(toBytes(line))
      else if (!isAscii(line) && utf8.length < SAMPLE_LINES) utf8.push(structuredClone(line))
    }
    if (legacy.length >= SAMPLE_LINES) break
  }
  return [legacy, utf8]
}
