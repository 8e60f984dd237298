// `gpg --print-md` and `--print-mds`: digests in groups of 2, 4 or 8 digits, wrapped over lines.
import { algorithmsOfLength, findAlgorithm } from '../../../hash/algorithms.js'

const GROUPS = [2, 4, 8].map((width) => `[0-9a-f]{${width}}(?: {1,2}[0-9a-f]{${width}}){3,63}`)
const FIRST_LINE = new RegExp(`^(?:(.+): )? {0,9}(?:(\\w+) = )?(${GROUPS.join('|')}) *$`, 'i')
const LONGEST_LINE = 8192
const LONGEST_DIGEST = 128

export interface GroupedLine {
  readonly path: string
  readonly tag: string | undefined
  readonly groups: readonly string[]
}

export function parseGroupedLine(line: string): GroupedLine | undefined {
  const [, name = '', tag, groups] = (line.length < LONGEST_LINE && FIRST_LINE.exec(line)) || []
  // A key's fingerprint is written in the same way.
  if (!groups || /fingerprint *$/i.test(name + (tag ?? ''))) return undefined
  // A GNU row, whatever its name looks like.
  if (/^\\?[0-9a-f]{32,} [ *]/i.test(name)) return undefined
  const isLabel = !tag && findAlgorithm(name)
  return { path: isLabel ? '' : name, tag: isLabel ? name : tag, groups: groups.split(/ +/) }
}

/** Gathers one digest from the lines that it wraps over. */
export class GroupedDigest {
  digest: string
  readonly #width: number

  constructor(
    readonly first: GroupedLine,
    readonly line: number
  ) {
    this.digest = first.groups.join('')
    this.#width = first.groups[0]!.length
  }

  /** Whether the line belongs to this digest. */
  take(line: string): boolean {
    const groups = line.trim().split(/ +/)
    const isWhole = algorithmsOfLength(this.digest.length / 2).length > 0
    const continues =
      this.digest.length < LONGEST_DIGEST &&
      (!isWhole || /^\s/.test(line) || groups.length < 4) &&
      groups.every((group) => group.length <= this.#width && /^[0-9a-f]+$/i.test(group))
    if (continues) this.digest += groups.join('')
    return continues
  }
}
