import { canonicalNames } from '../hash/algorithms.js'
import { pick } from '../hash/hashes.js'
import { withSource, type SourceInput, type SourceOptions } from '../source/open.js'
import { regularFiles, type Source, type SourceFile } from '../source/source.js'
import { concurrently } from '../util/async.js'
import { codeOf, HashesError, invalidArgument } from '../util/errors.js'
import { Meter, sizeOfFile, type FileTask, type TaskOptions } from '../util/progress.js'
import { WRITERS, type Listed, type ManifestFormat, type Writer } from './writers.js'

export interface ManifestOptions extends TaskOptions, SourceOptions {
  readonly format: ManifestFormat
  /** The default depends on the format. A drive's recorded hashes are used without reading. */
  readonly hashes?: readonly string[]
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
  const { format } = options
  if (!Object.hasOwn(WRITERS, format)) {
    throw invalidArgument(
      `unknown manifest format "${format}"; choose from ${Object.keys(WRITERS).join(', ')}`
    )
  }
  const names = namesFor(WRITERS[format], options)
  yield* withSource(source, (opened) => write(opened, names, options), options)
}

function namesFor(
  { defaults, allowed, single }: Writer,
  { format, hashes }: ManifestOptions
): string[] {
  const names = canonicalNames(hashes ?? defaults)
  if (names.length === 0) throw invalidArgument('a manifest needs at least one hash')
  if (single && names.length > 1)
    throw invalidArgument(`${format} holds one hash a file; for several, use bsd`)
  const stray = names.find((name) => allowed && !allowed.includes(name))
  if (stray)
    throw invalidArgument(`${format} cannot hold ${stray}; choose from ${allowed!.join(', ')}`)
  return allowed?.filter((name) => names.includes(name)) ?? names
}

async function* write(
  source: Source,
  names: string[],
  options: ManifestOptions
): AsyncGenerator<string> {
  const { format, signal } = options
  const writer = WRITERS[format]
  async function* files(onNote?: ManifestOptions['onNote']): AsyncGenerator<SourceFile> {
    for await (const file of regularFiles(source, onNote)) {
      if (file.identity !== options.output) yield file
    }
  }
  const meter = await Meter.over(options, files, sizeOfFile)

  function describe(file: SourceFile, stop: AbortSignal): Promise<Listed> {
    const { onBytes, done } = meter.file(file.path, file.size)
    return listed(file, names, { signal: stop, onBytes }).finally(done)
  }

  const lines = await writer.start(names)
  let count = 0
  for await (const file of concurrently(files(options.onNote), describe, {
    sizeOf: sizeOfFile,
    signal
  })) {
    if (writer.refuses?.test(file.path)) {
      const reason = `${format} cannot hold this name; rename the file, or use gnu or jsonl`
      throw new HashesError('INVALID_NAME', reason, { path: file.path })
    }
    yield (count++ === 0 ? (lines.header ?? '') : '') + lines.line(file)
  }
  if (count === 0) throw new HashesError('NOT_FOUND', 'has no files to list', { path: source.name })
  if (lines.footer) yield lines.footer
}

async function listed(file: SourceFile, names: string[], task: FileTask): Promise<Listed> {
  const { path, mtime, size, recorded } = file
  const lacking = names.filter((name) => !(name in recorded))
  if (lacking.length === 0 && size !== undefined)
    return { path, mtime, size, hashes: pick(recorded, names) }
  try {
    const found = await file.digest(names, task)
    return { path, mtime, size: found.size, hashes: pick(found.hashes, names) }
  } catch (error) {
    if (codeOf(error) !== 'BLOCK_NOT_AVAILABLE' || file.container) throw error
    const has = Object.keys(recorded).join(', ') || 'none'
    const reason = `has no recorded ${lacking.join(', ')} and its content is not here; clone the content, or choose --hash from what it has (${has})`
    throw new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: file.location })
  }
}
