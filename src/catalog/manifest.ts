import { canonicalNames } from '../hash/algorithms.js'
import { pick } from '../hash/hashes.js'
import { withSource, type SourceInput, type SourceOptions } from '../source/open.js'
import { PathChoice } from '../source/path-choice.js'
import { digestAll, regularFiles, type Source, type SourceFile } from '../source/source.js'
import { noop } from '../util/async.js'
import { mapSome, oneByOne } from '../util/batches.js'
import { HashesError, invalidArgument } from '../util/errors.js'
import { mapBatches } from '../util/many-files.js'
import type { FileTask, TaskOptions } from '../util/progress.js'
import { folderUrl } from './paths.js'
import { WRITERS, type Listed, type ManifestFormat } from './writers.js'

/** Options of `manifest`. */
export interface ManifestOptions extends TaskOptions, SourceOptions {
  /** The format to write. */
  readonly format: ManifestFormat
  /** The folder or file to list, whose contents are then named as `extract` names them. The default is all. */
  readonly path?: string | readonly string[]
  /** The default depends on the format. A drive's recorded hashes are used without reading. */
  readonly hashes?: readonly string[]
  /** For `metalink`: the folder's URL on the web. Without it, each file's URL is relative. */
  readonly baseUrl?: string
  /** Told of each symlink, since a manifest cannot list one. */
  readonly onNote?: (note: string) => void
  /** @internal The identity of the file that the manifest is being written to. */
  readonly output?: SourceFile['identity']
}

/** The text of a catalog of `source`, in pieces. It fails rather than leave a file out. */
export async function* manifest(
  source: SourceInput,
  options: ManifestOptions
): AsyncGenerator<string> {
  const names = namesFor(options)
  if (options.baseUrl !== undefined && options.format !== 'metalink')
    throw invalidArgument('only metalink holds URLs; leave out the "baseUrl" option (--base-url)')
  yield* withSource(source, (opened) => writeManifest(opened, names, options), options)
}

/** @internal The hashes that a manifest will list. It refuses what the format cannot hold. */
export function namesFor({ format, hashes }: ManifestOptions): string[] {
  const known = Object.keys(WRITERS)
  if (!known.includes(format))
    throw invalidArgument(`unknown manifest format "${format}"; choose from ${known.join(', ')}`)
  const { defaults, allowed, single } = WRITERS[format]
  const names = canonicalNames(hashes ?? defaults)
  if (names.length === 0) throw invalidArgument('a manifest needs at least one hash')
  if (single && names.length > 1)
    throw invalidArgument(`${format} holds one hash a file; for several, use bsd`)
  const stray = names.find((name) => allowed && !allowed.includes(name))
  if (stray)
    throw invalidArgument(`${format} cannot hold ${stray}; choose from ${allowed!.join(', ')}`)
  return allowed?.filter((name) => names.includes(name)) ?? names
}

/** @internal */
export async function* writeManifest(
  source: Source,
  names: string[],
  options: ManifestOptions
): AsyncGenerator<string> {
  const { format, baseUrl } = options
  const writer = WRITERS[format]
  const choice = new PathChoice(options.path)
  async function* files(isCounting: boolean): AsyncGenerator<SourceFile[]> {
    for await (const batch of regularFiles(source, choice, isCounting ? noop : options.onNote))
      yield batch.filter(({ identity }) => identity !== options.output)
  }

  const lines = await writer.start(names, baseUrl === undefined ? undefined : folderUrl(baseUrl))
  let isEmpty = true
  for await (const file of oneByOne(
    mapBatches(files, (batch, task) => listed(batch, choice, names, task), options),
    options.signal
  )) {
    if (file instanceof Error) throw file
    if (writer.refuses?.test(file.path)) {
      const reason = `${format} cannot hold this name; rename the file, or use gnu or jsonl`
      throw new HashesError('INVALID_NAME', reason, { path: file.path })
    }
    yield (isEmpty ? (lines.header ?? '') : '') + lines.line(file)
    isEmpty = false
  }
  if (isEmpty) throw new HashesError('NOT_FOUND', 'has no files to list', { path: source.name })
  if (lines.footer) yield lines.footer
}

async function listed(
  files: readonly SourceFile[],
  choice: PathChoice,
  names: string[],
  task: FileTask
): Promise<(Listed | HashesError)[]> {
  const isLacking = ({ size, recorded }: SourceFile): boolean =>
    size === undefined || names.some((name) => !(name in recorded))
  const digests = await mapSome(
    files,
    (file) => isLacking(file) && { file, names },
    (requests) => digestAll(requests, task)
  )
  return files.map((file, at) => {
    const { mtime, size, recorded } = file
    const path = choice.nameOf(`/${file.path}`)
    const found = digests[at] ?? { size: size!, hashes: recorded }
    if (found instanceof Error) return withAdvice(found, file, names)
    return { path, mtime, size: found.size, hashes: pick(found.hashes, names) }
  })
}

function withAdvice(error: HashesError, file: SourceFile, names: string[]): HashesError {
  if (error.code !== 'BLOCK_NOT_AVAILABLE' || file.container) return error
  const lacking = names.filter((name) => !(name in file.recorded))
  const has = Object.keys(file.recorded).join(', ') || 'none'
  const reason = `has no recorded ${lacking.join(', ')} and its content is not here; clone the content, or choose the "hashes" option (--hash) from what it has (${has})`
  return new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: file.location })
}
