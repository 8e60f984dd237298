// PowerShell's `Get-FileHash`, as a table or through `Format-List`, and `certutil -hashfile`.
import { findAlgorithm } from '../../../hash/algorithms.js'
import { isAlgorithm } from '../../unsupported.js'
import type { TaggedLine } from './bsd.js'

const TABLE_ROW = /^[ \t]*(\w+) +([0-9A-Fa-f]{8,}(?:\.\.\.|…)?)(?: +(\S.*))?$/s
const LIST_FIELD = /^(Algorithm|Hash|Path) *: ?(.*)$/s
const LIST_CONTINUATION = /^ {7,}(\S.*)$/s

export function parseTableRow(line: string): TaggedLine | undefined {
  const [, tag, value, path = ''] = TABLE_ROW.exec(line) ?? []
  // The table pads every row to the width of the window.
  return tag && isAlgorithm(tag) ? { tag, value: value!, path: path.trimEnd() } : undefined
}

export function isCutToFit(path: string): boolean {
  return /(\.\.\.|…)$/.test(path)
}

/** Gathers the fields of one `Format-List` block, whose long values wrap. */
export class ListBlock {
  readonly #fields = new Map<string, string>()
  #last = ''

  constructor(
    first: string,
    readonly line: number
  ) {
    this.take(first)
  }

  static starts(line: string): boolean {
    const [, field, value] = LIST_FIELD.exec(line) ?? []
    return field === 'Algorithm' && Boolean(findAlgorithm(value!.trim()))
  }

  /** Whether the line belongs to this block. */
  take(line: string): boolean {
    const [, field, value] = LIST_FIELD.exec(line) ?? []
    const [, more] = LIST_CONTINUATION.exec(line) ?? []
    if (field && !this.#fields.has(field)) {
      this.#fields.set(field, value!)
      this.#last = field
    } else if (more) this.#fields.set(this.#last, this.#fields.get(this.#last)! + more)
    else return false
    return true
  }

  get result(): TaggedLine {
    const field = (name: string): string => this.#fields.get(name)?.trim() ?? ''
    return { tag: field('Algorithm'), value: field('Hash'), path: field('Path') }
  }
}

// certutil's heading in English, German, Spanish, French and Italian. Windows 7 adds "file".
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
