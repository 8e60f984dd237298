import { lstatSync, readdirSync, readlinkSync, type Stats } from 'node:fs'
import { stat } from 'node:fs/promises'
import { basename, sep } from 'node:path'
import type { LocalFile } from '../hash/small-files.js'
import { fileError, HashesError } from '../util/errors.js'
import { isTurnDue, nextTurn } from '../util/turns.js'
import { fromBytes, hasRawBytes, onDisk } from './raw-bytes.js'

interface Named {
  /** Below the root, with `/` between its parts. For a root that is a file, its own name. */
  readonly path: string
  readonly location: string
}

export interface FoundFile extends Named, LocalFile {
  readonly kind: 'file'
  readonly executable: boolean
  /** The same for all hard links to one file. */
  readonly identity: string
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

/** How many files come together. */
export const RUN = 64
const BEYOND_ASCII = /[\x80-\xff]/

export function identityOf({ dev, ino }: Stats, location: string): string {
  // Some file systems give no inode numbers, or ones that a double cannot tell apart.
  return ino > 0 && Number.isSafeInteger(ino) ? `${dev}:${ino}` : location
}

export function sizeOfFound(found: Found): number {
  return found.kind === 'file' ? found.size : 0
}

/**
 * Everything below `root` in the byte order of its paths. Only `root` itself may be a link. It comes
 * in runs, since a step of each generator on the way costs about as much as an `lstat`.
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
  if (!stats.isDirectory()) return void (yield [classify(top, stats, everything)])

  const stack: Iterator<Child>[] = [[{ path: '', location: root }].values()]
  let run: Found[] = []
  while (stack.length > 0) {
    const next = stack.at(-1)!.next()
    if (next.done) {
      stack.pop()
      continue
    }
    const child = next.value
    let found: Found | undefined
    try {
      // Blocking calls are several times faster, so we make room for other work by hand.
      const own =
        child.path === '' ? stats : lstatSync(onDisk(child.exactLocation ?? child.location))
      if (skip?.(own, child.path)) continue
      if (child.error) throw child.error
      if (own.isDirectory()) {
        const children = childrenOf(child, everything)
        if (everything && children.length === 0 && child.path) found = emptyFolder(child)
        stack.push(children.values())
      } else found = classify(child, own, everything)
    } catch (error) {
      found = problem(child, fileError(error, child.location))
    }
    if (found && run.push(found) === RUN) {
      yield run
      run = []
    }
    if (isTurnDue()) await nextTurn()
  }
  if (run.length > 0) yield run
}

interface Child extends Named {
  readonly error?: HashesError
  /** With the raw bytes of a name that is refused. */
  readonly exactLocation?: string
}

function childrenOf(parent: Named, anyName: boolean): Child[] {
  // Latin-1 keeps one character for each byte: names sort bytewise and bad UTF-8 stays visible.
  const entries = readdirSync(onDisk(parent.location), {
    withFileTypes: true,
    encoding: 'latin1'
  })
  const base = parent.location.endsWith(sep) ? parent.location : parent.location + sep
  const above = parent.path && `${parent.path}/`
  const named = (name: string): Named => ({ path: above + name, location: base + name })
  return entries
    .map((entry) => entry.name + (entry.isDirectory() ? '/' : ''))
    .sort()
    .map((key) => {
      const latin1 = key.endsWith('/') ? key.slice(0, -1) : key
      if (!BEYOND_ASCII.test(latin1)) return named(latin1)
      const bytes = Buffer.from(latin1, 'latin1')
      const exact = fromBytes(bytes)
      if (anyName || !hasRawBytes(exact)) return named(exact)
      const child = named(bytes.toString())
      const reason = 'its name is not UTF-8; rename it, for example with convmv'
      return {
        ...child,
        exactLocation: base + exact,
        error: new HashesError('INVALID_NAME', reason, { path: child.location })
      }
    })
}

function classify({ path, location }: Named, stats: Stats, anyName: boolean): Found {
  if (stats.isSymbolicLink())
    return { kind: 'symlink', path, location, linkname: linkTarget(location, anyName) }
  if (!stats.isFile()) {
    const reason = 'is a pipe, socket or device, not a regular file; move it away'
    return problem({ path, location }, new HashesError('UNSUPPORTED', reason, { path: location }))
  }
  const { size, mtimeMs, ctimeMs, mode } = stats
  const [executable, identity] = [(mode & 0o100) !== 0, identityOf(stats, location)]
  return { kind: 'file', path, location, size, mtimeMs, ctimeMs, executable, identity }
}

function linkTarget(location: string, anyName: boolean): string {
  const target = fromBytes(readlinkSync(onDisk(location), 'buffer'))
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
