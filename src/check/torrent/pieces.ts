// Checks the files of a version 1 torrent, which has digests only of pieces that span them.
import type { Extent } from '../../catalog/rows.js'
import type { CheckResult } from '../../report/check-run.js'
import { matchingAlgorithms, type InventoryItem } from '../../source/inventory.js'
import { addTo, getOrCreate } from '../../util/maps.js'
import type { Claims } from '../claims.js'
import { pathOf } from '../names/resolver.js'
import type { Pair } from '../pairs.js'
import { expectedOf } from '../results.js'
import type { Session } from '../session.js'
import type { Outcome, Unpaired } from '../unpaired.js'
import { PieceHasher, piecesOf } from './piece-hasher.js'

/** One of the torrent's files. */
interface Part {
  readonly pair: Pair
  readonly extent: Extent
  /** The file that has its name, or else the only free one that has its size. */
  readonly item: InventoryItem | undefined
}

export class PieceCheck {
  readonly #parts: readonly Part[]
  /** The parts in the first and last piece of each. No other piece can be shared. */
  readonly #partsInPiece = new Map<number, Part[]>()
  /** For each doubtful piece, two of the parts that may be at fault: enough to name another. */
  readonly #suspects = new Map<number, Part[]>()
  #verdicts: ReadonlyMap<number, boolean> = new Map()

  /** `pairs` are all the files of one torrent, in its order. */
  constructor(
    private readonly session: Session,
    private readonly claims: Claims,
    pairs: readonly Pair[]
  ) {
    const renamed = this.#renamedCandidates(pairs)
    this.#parts = pairs.map((pair) => ({
      pair,
      extent: pair.row.extent!,
      item: pair.item ?? renamed.get(pair)
    }))
    for (const part of this.#parts) {
      const pieces = piecesOf(part.extent)
      for (const piece of new Set([pieces[0]!, pieces.at(-1)!]))
        addTo(this.#partsInPiece, piece, part)
    }
  }

  /** For the files that have no digest of their own. */
  async *results(unpaired: Unpaired): AsyncGenerator<Outcome> {
    await this.#read()
    for (const part of this.#parts) {
      const { pair, item } = part
      if (!pair.row.inPieces) continue
      if (pair.item) yield await this.#result(part, pair.item)
      else if (item && (this.#isProven(part) || this.session.source.isFile)) {
        // A file that is named directly, and has the size, is taken to be the record's.
        this.claims.add(item)
        const moved = { path: pair.row.path, status: 'moved', foundAt: pathOf(item) } as const
        yield this.#isProven(part)
          ? { ...moved, algorithms: ['sha1'] }
          : await this.#result(part, item)
      } else yield unpaired.missing(pair)
    }
  }

  /** With no digest to search by, a file's size is all that can suggest where it went. */
  #renamedCandidates(pairs: readonly Pair[]): Map<Pair, InventoryItem> {
    const { inventory, files, ignoreMissing, source } = this.session
    const free = new Map<number | undefined, number[]>()
    if (!ignoreMissing || source.isFile)
      for (const item of files)
        if (this.claims.isUnclaimed(item)) addTo(free, item.size, item.number)
    const candidates = new Map<Pair, InventoryItem>()
    for (const pair of pairs) {
      const fitting = pair.item ? undefined : free.get(pair.row.size)
      if (fitting?.length === 1) candidates.set(pair, inventory.item(fitting.pop()!))
    }
    return candidates
  }

  async #read(): Promise<void> {
    const { inventory, signal } = this.session
    const hasher = await PieceHasher.create()
    const needed = new Set<Part>()
    for (const sharers of this.#partsInPiece.values()) {
      if (sharers.some(({ pair, item }) => item && pair.row.inPieces))
        for (const part of sharers) needed.add(part)
    }
    for (const [index, part] of this.#parts.entries()) {
      const { extent, item } = part
      if (!needed.has(part) || item?.size !== extent.size) continue
      const before = this.#parts[index - 1]?.extent
      const after = this.#parts[index + 1]?.extent
      // Padding that shares a piece with the file before has been taken with that file.
      const taken = before ? before.offset + before.size : 0
      hasher.pad(extent, Math.ceil(taken / extent.pieceLength) * extent.pieceLength, extent.offset)
      let offset = extent.offset
      const update = (bytes: Uint8Array): void => {
        hasher.update(extent, offset, bytes)
        offset += bytes.length
      }
      await inventory.scan(item, update, signal)
      hasher.pad(extent, extent.offset + extent.size, after?.offset ?? extent.total)
    }
    this.#verdicts = hasher.verdicts
  }

  #isProven({ extent, item }: Part): boolean {
    return !item?.failure && piecesOf(extent).every((piece) => this.#verdicts.get(piece))
  }

  async #result(part: Part, item: InventoryItem): Promise<CheckResult> {
    const { row, tools } = part.pair
    if (item.failure || item.size !== row.size) return tools.comparer.compare(row, item)
    const { path } = row
    const found = { path, foundAt: item.file.path === path ? undefined : pathOf(item) }
    if (this.#isProven(part)) return { ...found, status: 'match', algorithms: ['sha1'] }

    const details = { ...found, expected: expectedOf(row), actual: { size: item.size, hashes: {} } }
    const doubtful = piecesOf(part.extent).filter((piece) => !this.#verdicts.get(piece))
    const own = doubtful.find((piece) => this.#verdicts.has(piece) && !this.#suspect(piece, part))
    if (own !== undefined) {
      const reason = `${bytesIn(own, part.extent)} differ from piece ${own} of the torrent`
      return { ...details, status: 'mismatch', reason }
    }

    const piece = doubtful[0]!
    const other = this.#suspect(piece, part)?.pair.row.path ?? 'another file'
    const reason = this.#verdicts.has(piece)
      ? `piece ${piece} of the torrent is bad, but the fault may lie in ${other}, which shares it; download both again`
      : `it shares piece ${piece} of the torrent with ${other}, which is absent or damaged; restore that first`
    return { ...details, status: 'unchecked', reason }
  }

  /** Another file that could be why a piece is bad, or could not be hashed. */
  #suspect(piece: number, part: Part): Part | undefined {
    const mayBeAtFault = ({ pair, item, extent }: Part): boolean => {
      if (!this.#verdicts.has(piece)) return item?.size !== extent.size || Boolean(item.failure)
      return matchingAlgorithms(pair.row, item!).length === 0
    }
    const atFault = (): Part[] =>
      this.#partsInPiece.get(piece)?.filter(mayBeAtFault).slice(0, 2) ?? []
    return getOrCreate(this.#suspects, piece, atFault).find((other) => other !== part)
  }
}

function bytesIn(piece: number, { offset, size, pieceLength }: Extent): string {
  const start = piece * pieceLength - offset
  return `bytes ${Math.max(0, start)}-${Math.min(size, start + pieceLength) - 1}`
}
