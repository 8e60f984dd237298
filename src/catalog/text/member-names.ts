// Which code page the names in a zip are in, when it does not say. Only a catalog's names can tell.
import { isUtf8 } from 'node:buffer'
import type { SourceFile } from '../../source/source.js'
import { addTo } from '../../util/maps.js'
import { CODE_PAGES, isAscii, wordsIn } from './code-page.js'
import { loadIconv } from './decode.js'

/** The names of members as a catalog would write them. */
export interface MemberNames {
  /** Inside their zips. Those in their zip's usual code page come first. */
  readonly names: ReadonlyMap<SourceFile, string>
  /** The zips with a name that is not UTF-8, and that the catalog has in no code page. */
  readonly undecided: readonly SourceFile[]
}

// The format's own code page comes before those of other countries.
const READINGS = [...new Set(['utf-8', 'cp437', ...CODE_PAGES])]
const SAMPLE = 1000

/** `texts` hold the catalog's names, and are read only if some member needs them. */
export async function decodeMemberNames(
  files: readonly SourceFile[],
  texts: () => AsyncIterable<string>
): Promise<MemberNames> {
  const zips = new Map<SourceFile, SourceFile[]>()
  for (const file of files) if (file.legacyName) addTo(zips, file.container!, file)
  const names = new Map<SourceFile, string>()
  const undecided: SourceFile[] = []
  if (zips.size === 0) return { names, undecided }

  const known = new Set<string>()
  for await (const text of texts())
    if (!isAscii(text)) for (const word of wordsIn(text)) known.add(structuredClone(word))
  const iconv = await loadIconv()
  // A backslash is a separator only after decoding: in Shift JIS it can be half of a character.
  const decode = ({ legacyName }: SourceFile, page: string): string =>
    iconv.decode(legacyName!, page).replaceAll('\\', '/')
  const score = (members: readonly SourceFile[], page: string): number =>
    members.flatMap((file) => wordsIn(decode(file, page))).filter((word) => known.has(word)).length
  // The folders before that part may wrap the zip's content, and be in no catalog.
  const isListed = (name: string): boolean => {
    const words = wordsIn(name.split('/').findLast((part) => !isAscii(part)) ?? '')
    return words.every((word) => known.has(word))
  }
  const ranked = (members: readonly SourceFile[], pages: readonly string[]): string[] => {
    const scores = new Map(pages.map((page) => [page, score(members, page)]))
    return pages.toSorted((a, b) => scores.get(b)! - scores.get(a)!)
  }

  for (const [zip, members] of zips) {
    const pages = ranked(members.slice(0, SAMPLE), READINGS)
    const usual = pages[0]!
    // A zip that was added to on another machine has names in several code pages.
    const chosen = members.map((file) => {
      const fits = wordsIn(decode(file, usual)).every((word) => known.has(word))
      return { file, page: fits ? usual : ranked([file], pages)[0]! }
    })
    if (chosen.some(({ file, page }) => !isUtf8(file.legacyName!) && !isListed(decode(file, page))))
      undecided.push(zip)
    chosen.sort((a, b) => Number(b.page === usual) - Number(a.page === usual))
    for (const { file, page } of chosen)
      if (score([file], page) > 0) names.set(file, decode(file, page))
  }
  return { names, undecided }
}
