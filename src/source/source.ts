import { isAtOrBelow } from '../cores/entries/keys.js'
import type { Digested, Hashes } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import type { DigestRequest } from '../local/pipeline/read.js'
import type { Identity, WalkOptions } from '../local/pipeline/walk.js'
import { mapAll } from '../util/batches.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { addTo } from '../util/maps.js'
import type { FileTask } from '../util/progress.js'
import type { Codec } from '../util/spill/list.js'
import { PathChoice } from './path-choice.js'

/** A folder or a drive, as `check`, `manifest`, `bag` and `dupes` see it. */
export interface Source {
  readonly kind: 'folder' | 'drive'
  /** The folder, or the drive's store. */
  readonly name: string
  /** Which drive it is, and in what state. */
  readonly drive?: { readonly key: string; readonly version: number }
  /** Set when the source is one file, named directly. */
  readonly isFile?: boolean
  /** In batches, so that millions of files do not each pass through every generator. */
  files(options?: FilesOptions): AsyncIterable<readonly SourceFile[]>
}

export interface FilesOptions extends WalkOptions {
  /** The files outside it may be left out. */
  readonly choice?: PathChoice
}

export interface SourceFile {
  /** Below the root, with `/` between its parts and none in front. */
  readonly path: string
  /** How to name it to somebody who has several sources in mind. */
  readonly location: string
  readonly size?: number
  readonly mtime?: number
  readonly executable?: boolean
  /** What is claimed without reading it. */
  readonly recorded: Hashes
  /** The same for files that share their storage. */
  readonly identity: Identity
  readonly isSymlink?: boolean
  /** What a symlink points at, as it is written. */
  readonly linkname?: string
  /** The zip that it is a member of. */
  readonly container?: SourceFile
  /** Its name in that zip, if the zip does not say how it is encoded. `path` is then a guess. */
  readonly legacyName?: Buffer
  /** Why its content cannot be used. `digest` and `read` fail with it. */
  readonly problem?: HashesError
  /** Reads the content, or a span of it, for these hashes. The whole must agree with `recorded`. */
  digest(names: readonly string[], task?: ReadTask): Promise<Digested>
  /** The same for a batch of the files that share this function. See `digestAll`. */
  readonly digestMany?: DigestMany
  /** The content, or a span of it. The whole is checked against `recorded`. */
  read(task?: ReadTask): AsyncIterable<Uint8Array>
  /** Lets it leave memory. Without this, as for a zip's member or a file with a problem, it stays. */
  save?(): SavedFile
}

/** Plain data, and the function that makes the file of it again. All files of a kind share one function. */
export type SavedFile = readonly [restore: (data: never) => SourceFile, data: unknown]

/** For a collection of files that spills. */
export function fileCodec(): Codec<SourceFile> {
  const restorers: SavedFile[0][] = []
  return {
    save(file) {
      const [restore, data] = file.save?.() ?? []
      if (restore && !restorers.includes(restore)) restorers.push(restore)
      return restore && [restorers.indexOf(restore), data]
    },
    restore: ([kind, data]: [number, never]) => restorers[kind]!(data)
  }
}

/** A file that fails gives its error. */
export type DigestMany<File = SourceFile> = (
  requests: readonly DigestRequest<File>[],
  task: FileTask
) => Promise<(Digested | HashesError)[]>

export const digestEach: DigestMany = (requests, task) =>
  mapAll(requests, ({ file, names, span }) =>
    file.digest(names, { ...task, span }).catch(fileFailure)
  )

/** Hashes a batch of files of any sources, those of each source together. */
export const digestAll: DigestMany = async (requests, task) => {
  const groups = new Map<DigestMany, DigestRequest<SourceFile>[]>()
  for (const request of requests) addTo(groups, request.file.digestMany ?? digestEach, request)
  const found = new Map<DigestMany, Iterator<Digested | HashesError, undefined>>()
  await mapAll([...groups], async ([digest, group]) =>
    found.set(digest, (await digest(group, task)).values())
  )
  return requests.map(({ file }) => found.get(file.digestMany ?? digestEach)!.next().value!)
}

export type ReadTask = FileTask & { span?: Span }

export const NO_HASHES: Hashes = {}

/** A file whose content cannot be used. */
export function unreadableFile(
  file: Pick<SourceFile, 'path' | 'location' | 'identity'> & Partial<SourceFile>,
  problem: HashesError
): SourceFile {
  const digest = (): Promise<never> => Promise.reject(problem)
  const read = (): AsyncIterable<never> => ({ [Symbol.asyncIterator]: () => ({ next: digest }) })
  return { recorded: NO_HASHES, ...file, problem, digest, read }
}

export function symlinkError(path: string): HashesError {
  return new HashesError('UNSUPPORTED', 'is a symlink, whose target is not read', { path })
}

/** The files that are chosen, less the symlinks. It fails at its end if a chosen path had none. */
export async function* regularFiles(
  source: Source,
  choice: PathChoice,
  onNote?: (note: string) => void
): AsyncGenerator<SourceFile[]> {
  let unmet = choice.keys.filter((key) => key !== '/')
  for await (const all of source.files({ choice })) {
    const batch = all.filter(({ path }) => choice.has(`/${path}`))
    for (const { isSymlink, location } of batch)
      if (isSymlink) onNote?.(`${location}: is a symlink, and was left out`)
    const files = batch.filter(({ isSymlink }) => !isSymlink)
    unmet = unmet.filter((key) => !files.some(({ path }) => isAtOrBelow(`/${path}`, key)))
    yield files
  }
  if (unmet.length > 0)
    throw new HashesError('NOT_FOUND', `${source.name} has no files there; check the path`, {
      path: unmet[0]
    })
}
