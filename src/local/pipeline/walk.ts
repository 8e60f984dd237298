import type { BigIntStats } from 'node:fs'
import { stat } from 'node:fs/promises'
import { basename, sep } from 'node:path'
import { concurrently } from '../../util/async.js'
import { batches, mapSome } from '../../util/batches.js'
import { fileError, HashesError, onlyResult } from '../../util/errors.js'
import { workAhead } from '../../util/work-ahead.js'
import { withSeparator, withSlashes } from '../platform/paths.js'
import { hasRawBytes, toBytes } from '../raw-bytes.js'
import {
  detailsOf,
  errorFrom,
  inodeOf,
  LIST_FOLDER,
  LOOK_AT,
  lookAt,
  namesInGroup,
  type Details,
  type Inode
} from './calls.js'
import { Disk } from './disk.js'
import { changedError, type LocalFile } from './file.js'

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
  FoundFile | (Named & { readonly kind: 'symlink'; readonly linkname: string }) | Problem

type Problem = Named & { readonly kind: 'problem'; readonly error: HashesError }

/** What is to be walked: a folder, or else what there is in its place. */
export type Root = Found | (Named & { readonly kind: 'folder' })

/** What a walk leaves out. */
export interface Skip {
  /** A folder's path ends in `/`, and all that is in it is left out too. */
  readonly path?: (path: string) => boolean
  /** Asked of a folder below the root once its names are known. Those of subfolders end in `/`. */
  readonly folder?: (location: string, names: string[]) => boolean | Promise<boolean>
  /** Told of each folder that `folder` left out, in order. */
  readonly onFolder?: (location: string) => Promise<void>
  readonly symlinks?: boolean
}

export interface WalkOptions {
  /**
   * Also find what cannot be copied into a drive: names that are not UTF-8, with their raw bytes,
   * and empty folders, as problems whose path ends in `/`.
   */
  readonly everything?: boolean
}

interface Walk extends WalkOptions {
  readonly disk: Disk
  readonly skip?: Skip
}

/** How far ahead of the next file folders are listed, in groups of names, and how many at once. */
const AHEAD = { groups: 512, folders: 64 }
/** Files are looked at only about a thousand ahead, since one that changes after that fails. */
const LOOKS = { batches: 4, groups: 32, characters: 4096 }

/** Tells one stored content from another, within this process. */
export type Identity = string | number

/** Files on the first device that we meet go by their inode alone, which spares each a string. */
let firstDevice: number | undefined

export function identityOf({ dev, ino }: BigIntStats, location: string): Identity {
  return identityFrom(Number(dev), inodeOf(ino), location)
}

function identityFrom(device: number, inode: Inode, location: string): Identity {
  if (inode === undefined) return location
  firstDevice ??= device
  return device === firstDevice && typeof inode === 'number' ? inode : `${device}:${inode}`
}

export function sizeOfFound(found: Found): number {
  return found.kind === 'file' ? found.size : 0
}

/** A root may be a link. */
export async function lookAtRoot(location: string): Promise<Root> {
  const named = { path: basename(location), location }
  try {
    const details = await detailsOf(await stat(location), location)
    return details[0] === 'folder'
      ? { kind: 'folder', path: '', location }
      : classify(named, details, false)
  } catch (error) {
    return problem(named, fileError(error, location))
  }
}

/** A file or a symlink below a folder. It is undefined if anything else has that name, or nothing. */
export async function lookAtName(folder: string, path: string): Promise<Found | undefined> {
  const location = withSeparator(folder) + path.replaceAll('/', sep)
  const [details] = await lookAt([location, ''])
  const isLeaf = details![0] === 'file' || details![0] === 'symlink'
  return isLeaf ? classify({ path, location }, details!, true) : undefined
}

/** Everything below a root, in batches and in the byte order of its paths. */
export async function* walk(root: Root, options: Walk): AsyncGenerator<Found[]> {
  if (root.kind !== 'folder') {
    if (!options.skip?.path?.(root.path)) yield [root]
    return
  }
  async function* steps(): AsyncGenerator<Group | Found> {
    for await (const listed of workAhead(() => groupsBelow(root, options), AHEAD.groups))
      yield* listed
  }
  async function look(steps: (Group | Found)[]): Promise<Found[]> {
    const looks = await mapSome(
      steps,
      (step) => step.kind === 'group' && ([step.parent.location, step.names] as const),
      (groups) => options.disk.call(LOOK_AT, groups)
    )
    return steps.flatMap((step, at) =>
      step.kind === 'group' ? foundIn(step, onlyResult([looks[at]!]), options) : step
    )
  }
  const lengthOf = (step: Group | Found): number => (step.kind === 'group' ? step.names.length : 0)
  const grouped = batches(steps(), LOOKS.groups, LOOKS.characters, lengthOf)
  for await (const batch of concurrently(grouped, look, { limit: LOOKS.batches }))
    if (batch.length > 0) yield batch
}

/** Names of a folder that are not subfolders, as `listFolder` gives them. */
interface Group {
  readonly kind: 'group'
  readonly parent: Parent
  readonly names: string
}

/** A folder's path and location, each ready for a name to be appended. */
type Parent = Named
type Step = Group | Root | { readonly kind: 'left out'; readonly location: string }

/** Lists the next few folders side by side, and puts what each holds in its place. */
async function* groupsBelow(root: Root, options: Walk): AsyncGenerator<Group | Found> {
  /** The next step comes last. */
  const stack: Step[] = [root]
  while (stack.length > 0) {
    const next = stack.at(-1)!
    if (next.kind !== 'folder') {
      stack.pop()
      if (next.kind === 'left out') await options.skip?.onFolder?.(next.location)
      else yield next
      continue
    }
    const ahead = stack.splice(-AHEAD.groups)
    const folders = ahead.filter((step) => step.kind === 'folder').slice(-AHEAD.folders)
    const listed = await options.disk.call(
      LIST_FOLDER,
      folders.map(({ location }) => withSeparator(location))
    )
    const contents = await Promise.all(
      folders.map((folder, at) => contentOf(folder, listed[at]!, options))
    )
    for (const step of ahead)
      for (const part of contents[(folders as Step[]).indexOf(step)]?.reverse() ?? [step])
        stack.push(part)
  }
}

async function contentOf(
  folder: Named,
  listed: string[] | Error,
  { skip, everything = false }: Walk
): Promise<Step[]> {
  if (listed instanceof Error) return [problem(folder, fileError(listed, folder.location))]
  const parent = {
    path: folder.path && `${folder.path}/`,
    location: withSeparator(folder.location)
  }
  if (folder.path && (await skip?.folder?.(folder.location, listed.flatMap(namesInGroup))))
    return [{ kind: 'left out', location: folder.location }]
  if (everything && folder.path && listed.length === 0) return [emptyFolder(folder)]
  return listed.flatMap((names): Step | [] => {
    if (!names.endsWith('/')) return { kind: 'group', parent, names }
    const child = childOf(parent, namesInGroup(names)[0]!.slice(0, -1), everything)
    if (skip?.path?.(`${child.path}/`)) return []
    return 'kind' in child ? child : { kind: 'folder', ...child }
  })
}

function foundIn(
  { parent, names }: Group,
  looks: readonly Details[],
  { skip, everything = false }: Walk
): Found[] {
  const found: Found[] = []
  for (const [at, name] of namesInGroup(names).entries()) {
    const child = childOf(parent, name, everything)
    const details = looks[at]!
    if (skip?.path?.(child.path) || (skip?.symlinks && details[0] === 'symlink')) continue
    found.push('kind' in child ? child : classify(child, details, everything))
  }
  return found
}

function childOf(parent: Parent, name: string, anyName: boolean): Named | Problem {
  const isRefused = !anyName && hasRawBytes(name)
  const shown = isRefused ? toBytes(name).toString() : name
  const child = { path: parent.path + shown, location: parent.location + shown }
  return isRefused ? problem(child, notUtf8Error(child.location)) : child
}

function notUtf8Error(path: string): HashesError {
  const reason = 'its name is not UTF-8; rename it, for example with convmv'
  return new HashesError('INVALID_NAME', reason, { path })
}

function classify(named: Named, details: Details, anyName: boolean): Found {
  const { path, location } = named
  if (details[0] === 'file') {
    const [kind, size, mtimeMs, ctimeMs, mode, device, inode] = details
    const executable = (mode & 0o100) !== 0
    const identity = identityFrom(device, inode, location)
    return { kind, path, location, size, mtimeMs, ctimeMs, executable, identity }
  }
  if (details[0] === 'symlink') {
    const linkname = withSlashes(details[1])
    if (anyName || !hasRawBytes(linkname)) return { kind: 'symlink', path, location, linkname }
    const reason = 'points at a name that is not UTF-8; rename its target and link it again'
    return problem(named, new HashesError('INVALID_NAME', reason, { path: location }))
  }
  if (details[0] === 'failed') return problem(named, fileError(errorFrom(details[1]), location))
  if (details[0] === 'folder') return problem(named, changedError(named))
  const reason = 'is a pipe, socket or device, not a regular file; move it away'
  return problem(named, new HashesError('UNSUPPORTED', reason, { path: location }))
}

function emptyFolder({ path, location }: Named): Found {
  const error = new HashesError('UNSUPPORTED', 'is an empty folder', { path: location })
  return problem({ path: `${path}/`, location }, error)
}

function problem({ path, location }: Named, error: HashesError): Problem {
  return { kind: 'problem', path, location, error }
}
