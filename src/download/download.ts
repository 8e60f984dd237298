import type { Stats } from 'node:fs'
import { lstat } from 'node:fs/promises'
import { basename, dirname, join, resolve } from 'node:path'
import { difference, type Hashes } from '../hash/hashes.js'
import { fileExistsError } from '../local/atomic.js'
import { inheritPermissions } from '../local/permissions.js'
import { claimName } from '../local/pipeline/calls.js'
import { isShortAlias } from '../local/platform/names.js'
import { renamePath } from '../local/platform/operations.js'
import { TargetFolder } from '../local/target-folder.js'
import { HashesError, invalidArgument, onFile, unlessAbsent } from '../util/errors.js'
import { isAddress } from '../web/address.js'
import { Downloads, failed, type FileJob } from './downloads.js'
import type { AddressOptions } from './options.js'
import { withPart } from './part-file.js'
import { isCheckable, localContent, proveCopy, uncheckedReason, type Proof } from './prove.js'

/** Options of `download`. */
export interface DownloadOptions extends AddressOptions {
  /** Replace files that differ. */
  readonly force?: boolean
}

/** What `download` did with one file. */
export interface DownloadResult {
  /** Below the folder. */
  readonly path: string
  /** An `unchecked` file is kept, but had no digest to check it by. One that has `failed` is not. */
  readonly status: 'written' | 'unchanged' | 'unchecked' | 'failed'
  /** In bytes. */
  readonly size?: number
  /** Those that agreed with its record. On `unchecked`: its sha2-256. */
  readonly hashes?: Hashes
  /** On `failed` and `unchecked`: why, in words. */
  readonly reason?: string
  /** On `failed`: the same as an error, with its `code`. */
  readonly error?: HashesError
}

const NAME_CURE = 'use another disk, or add the address to a store'

/**
 * Downloads what an address stands for: a record, a Metalink, a bag's fetch.txt or one file. A file
 * gets its name once it is verified. The default folder is the current one, or the bag.
 */
export async function* download(
  address: string,
  folder?: string,
  options: DownloadOptions = {}
): AsyncGenerator<DownloadResult> {
  if (folder !== undefined && isAddress(folder))
    throw invalidArgument('an address is in the place of the folder; give one address, and first')
  const downloads = await Downloads.open(address, options)
  try {
    const { bag } = downloads
    const root = folder ?? bag ?? '.'
    if (bag !== undefined && resolve(root) !== resolve(bag))
      throw invalidArgument('is a bag, which is completed where it lies; leave out the folder', bag)

    const target = options.dryRun ? undefined : await TargetFolder.open(root, { cure: NAME_CURE })
    async function saveAtItsPlace(job: FileJob): Promise<DownloadResult> {
      const { path } = job.file
      const place = (await target?.locate(path)) ?? { location: join(root, path), isNew: false }
      const existing = place.isNew
        ? null
        : await unlessAbsent(place.location, lstat(place.location))
      return save(job, place.location, existing, options)
    }
    const failures = new Set<string>()
    for await (const result of downloads.map(saveAtItsPlace)) {
      if (result.status === 'failed') failures.add(result.path)
      yield result
    }
    if (bag !== undefined && target) yield* faultsOf(bag, failures, options)
  } finally {
    await downloads.close()
  }
}

async function save(
  { file, signal, receive }: FileJob,
  location: string,
  existing: Stats | null,
  { force, dryRun }: DownloadOptions
): Promise<DownloadResult> {
  const { path } = file
  const isFile = existing?.isFile() ?? false
  if (isFile && (await onFile(location, isShortAlias(location)))) {
    const reason = `Windows keeps this name as the short one of another file; ${NAME_CURE}`
    throw new HashesError('INVALID_NAME', reason, { path: location })
  }
  const copy = existing && isFile ? localContent({ ...existing, location }, {}, signal) : undefined
  const proof = copy && (await proveCopy(file, copy, force ? undefined : existing!.mtimeMs))
  if (proof) return resultOf(path, 'unchanged', proof)
  // Without a digest, only the download can show whether a file that is here is the same.
  const maySuit =
    copy && !isCheckable(file) && copy.size === (file.size ?? file.advertised?.size ?? copy.size)
  if (existing && !force && !maySuit) throw fileExistsError(location)
  if (dryRun) {
    if (isCheckable(file)) return { path, status: 'written', size: file.size }
    return { path, status: 'unchecked', size: file.size, reason: uncheckedReason() }
  }

  return withPart(dirname(location), basename(location), location, async (part) => {
    const arrival = await receive(part)
    if (copy && !force) {
      if (difference(arrival, await copy.digest(Object.keys(arrival.hashes))))
        return failed(path, fileExistsError(location))
      return resultOf(path, 'unchanged', arrival)
    }
    if (existing && isFile) await onFile(location, inheritPermissions(part.handle, existing))
    if (existing) await onFile(location, renamePath(part.location, location))
    else if (!(await onFile(location, claimName(part.location, location))))
      throw fileExistsError(location)
    return resultOf(path, 'written', arrival)
  })
}

function resultOf(path: string, status: 'written' | 'unchanged', proof: Proof): DownloadResult {
  const { size, hashes, isChecked } = proof
  if (isChecked) return { path, status, size, hashes }
  return { path, status: 'unchecked', size, hashes, reason: uncheckedReason(proof) }
}

/** What keeps a completed bag from being valid, beyond the files that have failed already. */
async function* faultsOf(
  bag: string,
  failures: ReadonlySet<string>,
  options: DownloadOptions
): AsyncGenerator<DownloadResult> {
  const { validateBag } = await import('../bag/validate-bag.js')
  const { valid, version, findings } = await validateBag(bag, options)
  for (const { path, reason, error } of findings) {
    if (!error) options.onNote?.(`${path}: ${reason}`)
    else if (!failures.has(path)) yield failed(path, error)
  }
  options.onNote?.(valid ? `${bag} is a valid BagIt ${version} bag` : `${bag} is not a valid bag`)
}
