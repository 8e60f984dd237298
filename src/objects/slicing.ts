import { invalidArgument } from '../util/errors.js'

/** The parts of an id, `end` excluded, that name the folders above its file. */
export type Slicing = readonly (readonly [start: number, end: number])[]

/** Reads Software Heritage's notation, such as `0:2/2:4/4:6`. The empty text means no folders. */
export function parseSlicing(text: string, idLength: number): Slicing {
  return text
    .split('/')
    .filter(Boolean)
    .map((part) => {
      const [, from, to] = /^(\d*):(\d*)$/.exec(part) ?? []
      const start = Number(from)
      const end = to === '' ? idLength : Number(to)
      if (start < end && end <= idLength) return [start, end]
      throw invalidArgument(
        `"${text}" is not a slicing; write start:end pairs within the id's ${idLength} digits, such as 0:2/2:4/4:6`
      )
    })
}

export function formatSlicing(slicing: Slicing): string {
  return slicing.map((bounds) => bounds.join(':')).join('/')
}

export function foldersOf(id: string, slicing: Slicing): string[] {
  return slicing.map(([start, end]) => id.slice(start, end))
}

/** How many levels of folders, from the top, sort in the same order as the ids in them. */
export function orderedLevels(slicing: Slicing): number {
  let covered = 0
  for (const [level, [start, end]] of slicing.entries()) {
    if (start > covered) return level
    covered = Math.max(covered, end)
  }
  return slicing.length
}

export interface ObjectFile {
  readonly id: string
  readonly folders: readonly string[]
}

/** The slicing that put these objects where they are. */
export function inferSlicing(objects: readonly ObjectFile[]): Slicing | null {
  const slicing: [number, number][] = []
  for (const [level, { length }] of objects[0]!.folders.entries()) {
    // With few objects several starts can fit. Going on from the level above is the usual one.
    const starts = [slicing.at(-1)?.[1] ?? 0, ...Array(objects[0]!.id.length).keys()]
    const fits = (start: number): number =>
      objects.filter(({ id, folders }) => id.slice(start, start + length) === folders[level]).length
    const start = starts.reduce((best, next) => (fits(next) > fits(best) ? next : best))
    if (fits(start) === 0) return null
    slicing.push([start, start + length])
  }
  return slicing
}
