// Which columns a list has. One row cannot show whether `2019 report.pdf` is a name, or a size and
// a name, so this is worked out from all the rows at the start of the list.
import { KINDS, takeCell, type Cell, type Kind, type Side } from './columns.js'
import { parseStrictLine } from './gnu.js'

/** The columns on each side of the name, from the outside in. */
export type Columns = Readonly<Record<Side, readonly Kind[]>>

interface Candidate {
  readonly kind: Kind
  /** Of the rows that have it. */
  readonly cells: readonly Cell[]
}

const MAX_COLUMNS = 40

const isWide = (gap: string): boolean => gap.length > 1 || gap === '\t'
export const hasExtension = (name: string): boolean => /\.(?=\d?[a-z])\w{1,8}:?$/i.test(name)

/**
 * Nothing, if most of `rows` have no digest at either end. In a list that `sha256sum` could have
 * written only a wide gap sets a column off, unless `lenient` is set.
 */
export function inferColumns(
  rows: readonly string[],
  { lenient = false } = {}
): Columns | undefined {
  const most = (cells: readonly Cell[], test: (cell: Cell) => boolean): boolean =>
    cells.filter(test).length > rows.length / 2
  const isGnu = !lenient && rows.every((row) => parseStrictLine(row))
  const isLongDigest = ({ kind, cells }: Candidate): boolean =>
    kind === 'digest' && most(cells, ({ value }) => value.length >= 32)

  const leading = candidates(rows, 'before', rows.length)
  const digestLeads = leading.some(({ kind }) => kind === 'digest')
  const before = upToLast(leading, true, (column) => {
    const { kind, cells } = column
    if (most(cells, ({ inner }) => isWide(inner))) return true
    if (!digestLeads) return false
    if (most(cells, ({ outer }) => outer.length > 2)) return true
    const isPadded = cells.some(({ outer }) => outer.length > 2)
    if (isGnu && !isPadded) return false
    return isLongDigest(column) || (kind !== 'label' && cells.length === rows.length)
  })

  const middles = before.at(-1)?.cells.map(({ rest }) => rest) ?? rows
  const after = upToLast(candidates(middles, 'after', rows.length), !digestLeads, (column) => {
    const { kind, cells } = column
    if (digestLeads && cells.length < rows.length) return false
    if (most(cells, ({ inner }) => isWide(inner))) return true
    if (isGnu) return false
    if (isLongDigest(column)) return true
    const followsName = most(cells, ({ rest }) => hasExtension(rest))
    return cells.length === rows.length && (followsName || kind === 'mark' || kind === 'algorithm')
  })

  if (![...before, ...after].some(({ kind }) => kind === 'digest')) return undefined
  return { before: before.map(({ kind }) => kind), after: after.map(({ kind }) => kind) }
}

/** All that could be columns on one side, because most of the `total` rows have them. */
function candidates(rows: readonly string[], side: Side, total: number): Candidate[] {
  const found: Candidate[] = []
  while (found.length < MAX_COLUMNS) {
    const texts = found.at(-1)?.cells.map(({ rest }) => rest) ?? rows
    const [best] = KINDS.map((kind) => ({
      kind,
      cells: texts.flatMap((text) => takeCell(text, side, kind) ?? [])
    })).sort((a, b) => b.cells.length - a.cells.length)
    if (best!.cells.length <= total / 2) break
    found.push(best!)
  }
  return found
}

/** The candidates as far as the last that is surely a column. A row's first digest always is. */
function upToLast(
  found: readonly Candidate[],
  needsDigest: boolean,
  isSure: (column: Candidate) => boolean
): Candidate[] {
  const digest = needsDigest ? found.findIndex(({ kind }) => kind === 'digest') : -1
  return found.slice(0, Math.max(digest, found.map(isSure).lastIndexOf(true)) + 1)
}
