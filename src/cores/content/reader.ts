import type { Span } from '../../hash/range.js'
import { HashesError } from '../../util/errors.js'
import { SMALL_CONTENT } from '../../util/many-files.js'
import { Drive } from '../drive.js'
import type { DriveFile } from '../entries/file.js'
import type { FetchOptions } from '../peers/silence.js'

export type FileBlob = Pick<DriveFile, 'path' | 'blob' | 'entry'> &
  Partial<Pick<DriveFile, 'hashes'>>

export interface ContentOptions extends FetchOptions {
  /** With `false`, peers are asked for a block of a stream only when it is read. */
  readonly prefetch?: boolean
  /** A part of the file, in a batch of one. */
  readonly span?: Span | null
  /** Prove each block against the signed tree before it is given out. No peer is asked. */
  readonly prove?: boolean
  /** The caller compares a file's hashes before any byte leaves, so one with a strong hash needs no other proof. */
  readonly comparesHashes?: boolean
  /** For a verification: read a file in its folder even if its content is stored too. */
  readonly checksFolders?: boolean
  /** With `prove`, for a store that is opened again as it changes: each step borrows its newest view. */
  readonly lend?: Lend
  /** How many stored blocks a stream may read ahead. It is asked again as the stream goes on. */
  readonly blocksAhead?: () => number
}

/** Keeps a drive open for as long as `work` takes. */
export type Lend = <T>(work: (drive: Drive) => Promise<T>) => Promise<T>

/** A file's bytes: all of them, or else a stream that gives them or fails with the reason. */
export type FileContent = Buffer[] | AsyncIterable<Buffer>

/**
 * The one way to read the content of a drive's files. test/cores/content-kit.js holds every
 * implementation to these guarantees:
 *
 * 1. Each file gets one answer, in the order of the files.
 * 2. The bytes are exactly as many as the entry or the span says. Without `prove` nothing else is known
 *    of them, so the caller compares their hashes.
 * 3. What is wrong with one file fails that file's stream, and never the batch. The error is a
 *    `HashesError` with the file's path: `BLOCK_NOT_AVAILABLE` or `REQUEST_TIMEOUT` for content that is
 *    not held, with `pruned` if it was dropped on purpose, and `damaged` for rot. A file in place can also be `changed` or `missing`.
 * 4. The batch fails only for what would fail the next one too: a signal, or a drive that is closed.
 *    A stream can end the run too, if the store or the folder of a file in place has gone.
 * 5. Only a file of at most `SMALL_CONTENT` bytes is given whole. A stream takes no memory or descriptor
 *    until it is read, and no more for a large file than for a small one.
 * 6. Peers are asked only with `wait`, and only for blocks of these files. Nothing else changes the store.
 */
export interface ContentReader {
  read(files: readonly FileBlob[], options: ContentOptions): Promise<FileContent[]>
  /** Whether the content, or a span of it, is to be had without a peer. It reads none of it. */
  holds(file: FileBlob, span?: Span): Promise<boolean>
  /** For bytes that were given out and are not what the entry records: an error that says why not. */
  explain(file: FileBlob, mismatch: HashesError): Promise<HashesError>
}

/** A block map can name more bytes than its entry says, and a peer's entry any number of blocks. */
export function isSmall({ blob }: FileBlob): boolean {
  return !!blob && !blob.blockMap && blob.byteLength <= SMALL_CONTENT && blob.blockLength <= 16
}
