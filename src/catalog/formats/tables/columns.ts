import type { CatalogOptions } from '../../format.js'
import { holdsFiles, valuesIn, type Cells, type TableRow } from './cells.js'
import {
  ALGORITHM,
  covers,
  findByText,
  isSameSubject,
  NAME,
  PATH,
  readHeader,
  simplify,
  SIZE,
  type Header
} from './headers.js'
import { pairColumns, type Pair } from './pairs.js'

/** Where a row keeps what it says of one file, by position. */
export interface FileColumns {
  /** The whole path, or only the folder where there is a `name` too. */
  readonly path: number | undefined
  readonly name: number | undefined
  readonly size: number | undefined
  /** Columns whose header names their algorithm. */
  readonly digests: readonly (readonly [algorithm: string, column: number])[]
  /** A column of digests that does not, and perhaps one that names it row by row. */
  readonly bare: number | undefined
  readonly algorithm: number | undefined
}

export interface Columns {
  readonly header: Cells
  readonly files: readonly FileColumns[]
  /** Whether the files were found only by what their cells hold, or by their digests' headers. */
  readonly isInferred: boolean
  readonly type: number | undefined
  readonly uri: number | undefined
}

export type Named = NonNullable<CatalogOptions['columns']>

export const isColumnNumber = (label: string): boolean => /^[1-9]\d*$/.test(label)

export function digestColumns({ digests, bare }: FileColumns): number[] {
  return bare === undefined ? digests.map(([, at]) => at) : [bare]
}

/** The columns, if `cells` is the header of a table that names files and gives their digests. */
export function findColumns(
  cells: Cells,
  sample: readonly TableRow[],
  named: Named = {}
): Columns | undefined {
  const headers = cells.map(readHeader)
  const labels = [named.path, named.hash, named.size]
  const chosen = labels.map((label) => (label === undefined ? undefined : locate(headers, label)))
  if (labels.some((label, index) => label !== undefined && !chosen[index])) return undefined
  const [path, hash, size] = chosen

  const table = new FileFinder(headers, sample)
  const files = path || hash ? table.namedFile(path, hash) : table.files()
  const [first, ...rest] = files
  if (!first) return undefined
  return {
    header: cells,
    files: [size ? { ...first, size: size.at } : first, ...rest],
    isInferred: !path && !hash && !table.isPlain,
    type: findByText(headers, [/^(type|kind|filetype)$/])?.at,
    uri: findByText(headers, [/^uri$/])?.at
  }
}

function locate(headers: readonly Header[], label: string): Header | undefined {
  if (isColumnNumber(label)) return headers[Number(label) - 1]
  return headers.find(({ text }) => text === simplify(label))
}

/** Gives each pair of a file and its digests the folder, size and algorithm that go with it. */
class FileFinder {
  readonly #path: Header | undefined
  readonly #name: Header | undefined
  readonly #main: Header | undefined
  readonly #pairs: readonly Pair[]
  readonly #sizes: readonly Header[]
  readonly #algorithms: readonly Header[]
  readonly #paths: readonly Header[]

  constructor(
    private readonly all: readonly Header[],
    private readonly sample: readonly TableRow[]
  ) {
    this.#path = findByText(all, PATH)
    this.#name = findByText(all, NAME)
    this.#main = this.#name ?? this.#path
    const apart = all.filter((header) => header === this.#main || header !== this.#path)
    this.#pairs = pairColumns(apart, this.#main, sample)
    this.#sizes = all.filter(({ role }) => SIZE.test(role))
    this.#algorithms = all.filter(({ role }) => ALGORITHM.test(role))
    this.#paths = all.filter(({ role }) => PATH.some((pattern) => pattern.test(role)))
  }

  get isPlain(): boolean {
    return this.#pairs.some(
      ({ file, digests }) => file === this.#main && digests.some(({ isPlain }) => isPlain)
    )
  }

  files(): FileColumns[] {
    return this.#pairs.map((pair) => this.#columnsOf(pair))
  }

  /** What the user left unnamed is taken from the pair that is most like the named columns. */
  namedFile(path: Header | undefined, hash: Header | undefined): FileColumns[] {
    const pairs = this.#pairs
    const like =
      pairs.find(({ digests }) => hash && digests.includes(hash)) ??
      pairs.find(({ file }) => file === path) ??
      pairs.find(({ file }) => path && covers(path, file)) ??
      pairs.find(({ file }) => file === this.#main)
    const plain = this.all.filter(({ isDigest, isPlain }) => isDigest && isPlain)
    const file = path ?? like?.file ?? this.#main
    const digests = hash ? [hash] : (like?.digests ?? plain)
    if (!file || digests.length === 0) return []
    const columns = this.#columnsOf({ file, digests }, like)
    return [path ? { ...columns, path: path.at, name: undefined } : columns]
  }

  #columnsOf({ file, digests }: Pair, like: Pair = { file, digests }): FileColumns {
    const labelled = digests.flatMap(({ algorithm, at }) =>
      algorithm ? [[algorithm, at] as const] : []
    )
    const [sizes, algorithms] = [this.#sizes, this.#algorithms]
    const size =
      this.#companion(like, sizes) ?? (this.#pairs.length < 2 ? plainOf(sizes) : undefined)
    const folder = file === this.#main ? this.#name && this.#path : this.#folderOf(like)
    return {
      path: (folder ?? file).at,
      name: folder && file.at,
      size: size?.at,
      digests: labelled,
      bare: labelled.length > 0 ? undefined : digests[0]!.at,
      algorithm: (this.#companion(like, algorithms) ?? plainOf(algorithms))?.at
    }
  }

  /** A name with no folder of its own may lie in one that the row gives for all its files. */
  #folderOf(pair: Pair): Header | undefined {
    if (valuesIn(this.sample, pair.file.at).some((name) => /[\\/]/.test(name))) return undefined
    const folders = this.#paths.filter(
      (header) =>
        !this.#pairs.some(({ file }) => file === header) &&
        !valuesIn(this.sample, header.at).some(holdsFiles)
    )
    return this.#companion(pair, folders) ?? plainOf(folders)
  }

  /** The candidate with this pair's subject. Where pairs share a subject, the order decides. */
  #companion(pair: Pair, candidates: readonly Header[]): Header | undefined {
    const fits = ({ file, digests }: Pair, header: Header): boolean =>
      [file, ...digests].some((member) => isSameSubject(member, header))
    const fitting = candidates.filter((header) => fits(pair, header))
    const rivals = this.#pairs.filter((rival) => fitting.some((header) => fits(rival, header)))
    if (rivals.length < 2) return fitting[0]
    if (rivals.length !== fitting.length) return undefined
    return fitting[rivals.findIndex(({ file }) => file === pair.file)]
  }
}

const plainOf = (headers: readonly Header[]): Header | undefined =>
  headers.find(({ subject }) => subject.length === 0)
