// Lines that name their algorithm: BSD tags, OpenSSL's variant of them, and `SHA256: …`.
import { unescapeName } from '../../../hash/encodings/checksum-lines.js'
import { labelledRow, toRow, type CatalogRow } from '../../rows.js'
import { isAlgorithm } from '../../unsupported.js'

export interface TaggedLine {
  /** An algorithm, which may be one that we lack, or `SIZE` as in a ports tree's distinfo. */
  readonly tag: string
  readonly path: string
  readonly value: string
}

const TAGGED = /^[ \t]*(\\?)([A-Za-z][\w/-]*) *\((.*)\) ?= ?(\S*)[ \t]*$/s
const LABELLED = /^[ \t]*([\w-]+)(?: (?:checksum|hash|sum))?(?: ?[:=] *| +)([0-9a-f]{8,})[ \t]*$/i

export function parseTaggedLine(line: string): TaggedLine | undefined {
  const [, escaped, tag, path, value] = TAGGED.exec(line) ?? []
  if (tag && (isAlgorithm(tag) || tag === 'SIZE' || /^[\w+/]{16,}=*$/.test(value!))) {
    const name = escaped ? unescapeName(path!) : path!
    return { tag, path: name === 'stdin' || name === '-' ? '' : name, value: value! }
  }
  const [, label, digest] = LABELLED.exec(line) ?? []
  return label && isAlgorithm(label) ? { tag: label, path: '', value: digest! } : undefined
}

const MAX_TAGS = 64

/** Joins the tagged lines that follow one another for one file into one record. */
export class TaggedRows {
  #group: { path: string; line: number; lines: TaggedLine[] } | undefined

  add(tagged: TaggedLine, line: number, rows: CatalogRow[]): void {
    const { tag, path, value } = tagged
    // Each line is checked alone, so that a damaged one is reported with its own number.
    const alone =
      tag === 'SIZE' ? toRow(path, value, [], line) : toRow(path, null, [[tag, value]], line)
    const group = this.#group
    const joins =
      group?.path === path && path !== '' && !group.lines.some((other) => other.tag === tag)
    if (!joins || 'malformed' in alone || value === '') this.end(rows)
    if (value === '') rows.push({ path, line, malformed: `its ${tag} digest is missing` })
    else if ('malformed' in alone) rows.push(alone)
    else {
      this.#group ??= { path, line, lines: [] }
      this.#group.lines.push(tagged)
      if (this.#group.lines.length >= MAX_TAGS) this.end(rows)
    }
  }

  end(rows: CatalogRow[]): void {
    if (!this.#group) return
    const { path, line, lines } = this.#group
    const size = lines.find(({ tag }) => tag === 'SIZE')?.value
    const digests = lines.flatMap(({ tag, value }) =>
      tag === 'SIZE' ? [] : [[tag, value] as const]
    )
    rows.push(labelledRow(path, size, digests, line))
    this.#group = undefined
  }
}
