import { labelledRow, toRow, type CatalogRow } from '../../rows.js'
import type { TaggedLine } from './bsd.js'

const MAX_TAGS = 64

/** Joins the tagged lines that follow one another for one file into one record. */
export class TaggedRows {
  #group: { path: string; line: number; lines: TaggedLine[] } | undefined

  add(tagged: TaggedLine, line: number, rows: CatalogRow[]): void {
    const { tag, path, value } = tagged
    // Each line is judged alone, so that a damaged one is reported with its own number.
    const alone =
      tag === 'SIZE' ? toRow(path, value, [], line) : toRow(path, null, [[tag, value]], line)
    const group = this.#group
    const joins =
      group?.path === path && path !== '' && !group.lines.some((other) => other.tag === tag)
    if (!joins || 'malformed' in alone || value === '') this.end(rows)
    if (value === '')
      return void rows.push({ path, line, malformed: `its ${tag} digest is missing` })
    if ('malformed' in alone) return void rows.push(alone)
    if ((this.#group ??= { path, line, lines: [] }).lines.push(tagged) >= MAX_TAGS) this.end(rows)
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
