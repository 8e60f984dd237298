// Which column of files each column of digests belongs to.
import { getOrCreate } from '../../../util/maps.js'
import {
  holdsDigests,
  holdsFiles,
  holdsLongDigests,
  isSameFile,
  value,
  valuesIn,
  type TableRow
} from './cells.js'
import {
  BARE,
  covers,
  findByText,
  isNumbered,
  isSameSubject,
  saysFile,
  type Header
} from './headers.js'

export interface Pair {
  readonly file: Header
  readonly digests: readonly Header[]
}

/** Pairing takes quadratic time. Any further pairs are reported as unread. */
const MOST_COLUMNS = 500

/** `main` is the column whose header plainly says that it names the file, if there is one. */
export function pairColumns(
  headers: readonly Header[],
  main: Header | undefined,
  sample: readonly TableRow[]
): Pair[] {
  return headers.some(({ isDigest }) => isDigest) ? new Pairing(headers, main, sample).pairs() : []
}

class Pairing {
  readonly #digests: readonly Header[]
  readonly #others: readonly Header[]
  /** The columns whose cells look like files. */
  readonly #files: ReadonlySet<Header>
  readonly #tied = new Map<Header, Header[]>()

  constructor(
    headers: readonly Header[],
    private readonly main: Header | undefined,
    private readonly sample: readonly TableRow[]
  ) {
    this.#digests = headers.filter((header) => this.#isDigests(header)).slice(0, MOST_COLUMNS)
    this.#others = headers.filter(
      (header) => header === main || (!header.isDigest && header.at < MOST_COLUMNS)
    )
    this.#files = new Set(this.#others.filter((header) => this.#has(header, holdsFiles)))
  }

  pairs(): Pair[] {
    const left: Header[] = []
    for (const digest of this.#digests.filter(({ subject }) => subject.length > 0))
      if (!this.#tieBySubject(digest)) left.push(digest)

    // Of several plain columns, those that name their algorithm are the first to be served.
    const plain = this.#digests.filter(({ subject }) => subject.length === 0)
    const first = [
      ...plain.filter(({ algorithm }) => algorithm),
      findByText(plain, BARE) ?? []
    ].flat()
    for (const digest of new Set([...first, ...plain])) this.#tieByPlace(digest)

    for (const digest of left) this.#tieToSpare(digest)
    const pairs = [...this.#tied].map(([file, digests]) => ({ file, digests }))
    return pairs.sort((a, b) => a.file.at - b.file.at)
  }

  /** The cells must bear out a longer header: think of "MD5 verified" or "Checksum date". */
  #isDigests(header: Header): boolean {
    if (!header.isDigest || header.isPlain) return header.isDigest
    if (!this.#has(header)) return header.subject.length > 0
    return this.#has(header, header.algorithm ? holdsDigests : holdsLongDigests)
  }

  /** BAM_MD5 belongs to BAM, and md5_2 to fastq_2. */
  #tieBySubject(digest: Header): boolean {
    // Beside a main column, "email" with "email_hash" is no file.
    const isNamesake = (file: Header): boolean =>
      isSameSubject(file, digest) && file.role === '' && !(this.main && this.#has(file))
    const isFile = (file: Header): boolean =>
      this.#files.has(file) || saysFile(file) || isNamesake(file)
    return this.#tie(digest, (file) => covers(file, digest) && isFile(file))
  }

  /** A plain MD5 belongs to the main column. Where MD5 comes again, it is of the file before it. */
  #tieByPlace(digest: Header): void {
    const { main } = this
    const isAgain = this.#digests.some(({ at, text }) => at < digest.at && text === digest.text)
    const isFile = (file: Header): boolean =>
      this.#files.has(file) || (saysFile(file) && isNumbered(file))
    const isNext = (file: Header): boolean =>
      !main || (isAgain && this.#leadsTo(file, digest) && !this.#repeats(file, main))
    if (this.#tie(digest, (file) => this.#isMain(file) || (isFile(file) && isNext(file)))) return
    // Two md5 columns of one file must agree.
    if (main && digest.algorithm) this.#add(main, digest)
  }

  /** fastq_md5 belongs to a plain "filename" that has no other digest. */
  #tieToSpare(digest: Header): void {
    const isFile = (file: Header): boolean =>
      this.main ? this.#isMain(file) : this.#files.has(file)
    this.#tie(digest, (file) => isFile(file) && covers(digest, file) && !this.#tied.has(file))
  }

  /** Gives the digest to the likeliest column that `fits` and has none of its algorithm. */
  #tie(digest: Header, fits: (file: Header) => boolean): boolean {
    const clashes = ({ algorithm }: Header): boolean =>
      !algorithm || !digest.algorithm || algorithm === digest.algorithm
    const preferences: ((file: Header) => boolean)[] = [
      (file) => this.#isMain(file),
      (file) => this.#files.has(file),
      (file) => covers(digest, file),
      (file) => this.#leadsTo(file, digest)
    ]
    let files = this.#others.filter((file) => fits(file) && !this.#tied.get(file)?.some(clashes))
    for (const prefers of preferences) if (files.some(prefers)) files = files.filter(prefers)
    if (files[0]) this.#add(files[0], digest)
    return files.length > 0
  }

  #add(file: Header, digest: Header): void {
    getOrCreate(this.#tied, file, () => []).push(digest)
  }

  /** The main column's header may come again, for a second file. */
  #isMain({ text }: Header): boolean {
    return text === this.main?.text
  }

  /** Whether a column stands between this column of digests and the one before. */
  #leadsTo(file: Header, digest: Header): boolean {
    return file.at < digest.at && !this.#digests.some(({ at }) => file.at < at && at < digest.at)
  }

  /** Whether a column only gives another address of the same files. */
  #repeats(file: Header, other: Header): boolean {
    const isSame = ({ cells }: TableRow): boolean =>
      value(cells, file.at) === '' || isSameFile(value(cells, file.at), value(cells, other.at))
    return this.#has(file) && this.sample.every(isSame)
  }

  #has({ at }: Header, test: (text: string) => boolean = Boolean): boolean {
    return valuesIn(this.sample, at).some(test)
  }
}
