import type { SpooledInput } from '../local/spooled-input.js'
import type { CatalogRow } from './rows.js'
import type { Syntax } from './text/syntax.js'

/** How to read a catalog. */
export interface CatalogOptions {
  /** The format, where its detection fails. */
  readonly format?: string
  /** The algorithms of digests that the catalog does not label, at most one for each length. */
  readonly hashes?: readonly string[]
  /** The text encoding, where it is not UTF-8, UTF-16 or Windows-1252. */
  readonly encoding?: string
  /** A table's columns, by header or by number from 1. */
  readonly columns?: { readonly path?: string; readonly hash?: string; readonly size?: string }
  /** The one sheet of a workbook to read, by name or by number from 1. */
  readonly sheet?: string | number
  /** Skip what the Internet Archive derived from an item's original files. */
  readonly originals?: boolean
  /** Files of OpenPGP public keys. The catalog must be signed by one key, or it is not read. */
  readonly key?: string | readonly string[]
  /** What to call a stream. Like a file's name, it can hint at the algorithm. */
  readonly name?: string
  /** Called with each warning that does not fail the work, such as an unchecked signature. */
  readonly onNote?: (note: string) => void
  /** Stops the reading, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
}

/** What a format is given to recognise a catalog by. */
export interface Preview {
  /** The catalog's path, for messages. */
  readonly name: string
  /** Its last part, without `.gz` or `.asc`. */
  readonly fileName: string
  /** The start of the text. */
  readonly head: string
  /** The whole lines in `head`. */
  readonly headLines: readonly string[]
  readonly options: CatalogOptions
}

/** A catalog's file, or one that it leads to. */
export interface Document {
  readonly name: string
  readonly head: string
  readonly input: SpooledInput
  readonly text: AsyncIterable<string>
}

export interface Reading extends Preview, Document {
  /** Where it lies, unless it is a stream. */
  readonly path: string | undefined
  readonly folder: string | undefined
  readonly note: (note: string) => void
  /** Says which files the catalog leaves out on purpose. */
  readonly ignore: (test: (path: string) => boolean) => void
}

export interface Format {
  readonly name: string
  /** Other values of `format` that choose it. */
  readonly aliases?: readonly string[]
  /** It is offered only files of these kinds, so no list is read out of XML or binary data. */
  readonly syntax: readonly Syntax[]
  /** Where a folder that is given as the catalog may have one of this format. */
  readonly inFolder?: readonly string[]
  /** Whether its tools copy names from the file system byte for byte, whatever their encoding. */
  readonly namesAreBytes?: boolean
  detect(preview: Preview): boolean | Promise<boolean>
  /** Rows come in batches, since a promise for each of millions would be slow. */
  read(reading: Reading): AsyncIterable<CatalogRow[]>
}
