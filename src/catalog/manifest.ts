import { canonicalNames } from '../hash/algorithms.js'
import { pick } from '../hash/hashes.js'
import { FILES_AHEAD } from '../local/pipeline/disk.js'
import { withSource, type SourceInput, type SourceOptions } from '../source/open.js'
import { regularFiles, type Source, type SourceFile } from '../source/source.js'
import { noop } from '../util/async.js'
import { codeOf, HashesError, invalidArgument } from '../util/errors.js'
import { mapFiles, type FileTask, type TaskOptions } from '../util/progress.js'
import { folderUrl } from './paths.js'
import { WRITERS, type Listed, type ManifestFormat } from './writers.js'

/** Options of `manifest`. */
export interface ManifestOptions extends TaskOptions, SourceOptions {
  /** The format to write. */
  readonly format: ManifestFormat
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
  async function* files(isCounting: boolean): AsyncGenerator<SourceFile> {
    for await (const file of regularFiles(source, isCounting ? noop : options.onNote)) {
      if (file.identity !== options.output) yield file
    }
  }

  const lines = await writer.start(names, baseUrl === undefined ? undefined : folderUrl(baseUrl))
  let isEmpty = true
  for await (const file of mapFiles(files, (file, task) => listed(file, names, task), {
    ...options,
    limit: FILES_AHEAD
  })) {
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
    const reason = `has no recorded ${lacking.join(', ')} and its content is not here; clone the content, or choose the "hashes" option (--hash) from what it has (${has})`
    throw new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: file.location })
  }
}
