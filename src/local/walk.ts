import { lstatSync, readdirSync, readlinkSync, type Stats } from 'node:fs'
import { stat } from 'node:fs/promises'
import { basename } from 'node:path'
import { fileError, HashesError } from '../util/errors.js'
import { isTurnDue, nextTurn } from '../util/turns.js'
import { exactInode } from './platform/file-identity.js'
import { withSeparator, withSlashes } from './platform/paths.js'
import { fromBytes, hasRawBytes, onDisk } from './raw-bytes.js'
import type { LocalFile } from './small-files.js'

interface Named {
  /** Below the root, with `/` between its parts. For a root that is a file, its own name. */
  readonly path: string
  readonly location: string
}

export interface FoundFile extends Named, LocalFile {
  readonly kind: 'file'
  readonly executable: boolean
  /** The same for all hard links to one file. */
  readonly identity: Identity
}

export type Found =
  | FoundFile
  | (Named & { readonly kind: 'symlink'; readonly linkname: string })
  | (Named & { readonly kind: 'problem'; readonly error: HashesError })

/** Says whether to leave out a file, or a folder with all that is in it. */
export type Skip = (stats: Stats, path: string) => boolean

export interface WalkOptions {
  /**
   * Also find what cannot be copied into a drive: names that are not UTF-8, with their raw bytes,
   * and empty folders, as problems whose path ends in `/`.
   */
  readonly everything?: boolean
}

export const BATCH_SIZE = 256
const BEYOND_ASCII = /[\x80-\xff]/

/** Tells one stored content from another, within this process. */
export type Identity = string | number

/** Files on the first device that we meet go by their inode alone, which spares each a string. */
let firstDevice: number | undefined

/** `descriptor` is for a file whose location is not known. */
export function identityOf({ dev, ino }: Stats, location: string, descriptor?: number): Identity {
  // Some file systems give no inode numbers, or ones that a double cannot tell apart.
  if (ino === 0) return location
  if (!Number.isSafeInteger(ino)) return exactInode(descriptor ?? onDisk(location)) ?? location
  firstDevice ??= dev
  return dev === firstDevice ? ino : `${dev}:${ino}`
}

export function sizeOfFound(found: Found): number {
  return found.kind === 'file' ? found.size : 0
}

/**
 * Everything below `root` in the byte order of its paths. Only `root` itself may be a link. It comes
 * in batches, since one step of each generator on the way costs about as much as an `lstat`.
 */
export async function* walk(
  root: string,
  skip?: Skip,
  { everything = false }: WalkOptions = {}
): AsyncGenerator<Found[]> {
  const top = { path: basename(root), location: root }
  let stats: Stats
  try {
    stats = await stat(root)
  } catch (error) {
    yield [problem(top, fileError(error, root))]
    return
  }
  if (skip?.(stats, stats.isDirectory() ? '' : top.path)) return
  if (!stats.isDirectory()) {
    yield [classify(top, stats, everything)]
    return
  }

  /** What is still to be visited. The next one comes last. */
  const stack: Child[] = [{ path: '', location: root, exactLocation: undefined }]

  function enter(folder: Named): Found | undefined {
    const base = withSeparator(folder.location)
    const names = namesIn(base)
    const above = folder.path && `${folder.path}/`
    for (const name of names.reverse()) stack.push(childOf(above, base, name, everything))
    return everything && names.length === 0 && above ? emptyFolder(folder) : undefined
  }

  function visit(child: Child): Found | undefined {
    const { path, location, exactLocation } = child
    try {
      if (path === '') return enter(child)
      const stats = lstatSync(onDisk(exactLocation ?? location))
      if (skip?.(stats, path)) return undefined
      if (exactLocation !== undefined) return problem(child, notUtf8Error(location))
      return stats.isDirectory() ? enter(child) : classify(child, stats, everything)
    } catch (error) {
      return problem(child, fileError(error, location))
    }
  }

  // Blocking calls are several times faster, so a batch ends when other work is due its turn.
  while (stack.length > 0) {
    const batch: Found[] = []
    do {
      const found = visit(stack.pop()!)
      if (found) batch.push(found)
    } while (stack.length > 0 && batch.length < BATCH_SIZE && !isTurnDue())
    if (batch.length > 0) yield batch
    if (isTurnDue()) await nextTurn()
  }
}

interface Child extends Named {
  /** With the raw bytes of a name that is refused. */
  readonly exactLocation: string | undefined
}

/**
 * In order, with a `/` after each folder. They are in Latin-1, which keeps one character for each
 * byte: names sort bytewise and bad UTF-8 stays visible.
 */
function namesIn(folder: string): string[] {
  const names: string[] = []
  for (const entry of readdirSync(onDisk(folder), { withFileTypes: true, encoding: 'latin1' }))
    names.push(entry.isDirectory() ? `${entry.name}/` : entry.name)
  return names.sort()
}

function childOf(above: string, base: string, listed: string, anyName: boolean): Child {
  const latin1 = listed.endsWith('/') ? listed.slice(0, -1) : listed
  const exact = BEYOND_ASCII.test(latin1) ? fromBytes(Buffer.from(latin1, 'latin1')) : latin1
  const isRefused = !anyName && hasRawBytes(exact)
  const name = isRefused ? Buffer.from(latin1, 'latin1').toString() : exact
  const exactLocation = isRefused ? base + exact : undefined
  return { path: above + name, location: base + name, exactLocation }
}

function notUtf8Error(path: string): HashesError {
  const reason = 'its name is not UTF-8; rename it, for example with convmv'
  return new HashesError('INVALID_NAME', reason, { path })
}

function classify({ path, location }: Named, stats: Stats, anyName: boolean): Found {
  if (stats.isSymbolicLink())
    return { kind: 'symlink', path, location, linkname: linkTarget(location, anyName) }
  if (!stats.isFile()) {
    const reason = 'is a pipe, socket or device, not a regular file; move it away'
    return problem({ path, location }, new HashesError('UNSUPPORTED', reason, { path: location }))
  }
  const { size, mtimeMs, ctimeMs, mode } = stats
  const executable = (mode & 0o100) !== 0
  const identity = identityOf(stats, location)
  return { kind: 'file', path, location, size, mtimeMs, ctimeMs, executable, identity }
}

function linkTarget(location: string, anyName: boolean): string {
  const target = withSlashes(fromBytes(readlinkSync(onDisk(location), 'buffer')))
  if (anyName || !hasRawBytes(target)) return target
  const reason = 'points at a name that is not UTF-8; rename its target and link it again'
  throw new HashesError('INVALID_NAME', reason, { path: location })
}

function emptyFolder({ path, location }: Named): Found {
  const error = new HashesError('UNSUPPORTED', 'is an empty folder', { path: location })
  return problem({ path: `${path}/`, location }, error)
}

function problem({ path, location }: Named, error: HashesError): Found {
  return { kind: 'problem', path, location, error }
}
