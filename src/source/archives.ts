// Zip files seen as folders.
import { basename } from 'node:path/posix'
import { fileFailure, type HashesError } from '../util/errors.js'
import type { Source, SourceFile } from './source.js'

const ZIP_ENDING = /(?<=[^/])\.(zip|wacz)$/i

export function hasZipName(path: string): boolean {
  return ZIP_ENDING.test(path)
}

/**
 * The source with each zip's members below the zip's path. With `everything`, the zip itself comes
 * too, since a catalog may list both.
 */
export function withArchives(source: Source): Source {
  return {
    ...source,
    isFile: source.isFile && !hasZipName(source.name),
    async *files(options) {
      for await (const batch of source.files(options)) {
        for (const file of batch) {
          const members = hasZipName(file.path) && !file.problem ? await membersOf(file) : []
          yield options?.everything || members.length === 0 ? [file, ...members] : members
        }
      }
    }
  }
}

/** What a catalog may call a member: `Game.zip/a` is also `Game/a`, and so is `Game.zip/Game/a`. */
export function otherNamesOf({ path, container }: SourceFile): string[] {
  if (!container) return []
  const folder = container.path.replace(ZIP_ENDING, '')
  const name = path.slice(container.path.length + 1)
  const own = `${basename(folder)}/`
  const inner = name.startsWith(own) ? name.slice(own.length) : undefined
  return [
    `${folder}/${name}`,
    ...(inner ? [`${folder}/${inner}`, `${container.path}/${inner}`] : [])
  ]
}

async function membersOf(file: SourceFile): Promise<SourceFile[]> {
  const { Zip } = await import('./zip/zip.js')
  try {
    return (await Zip.open(file)).members((name) => `${file.path}/${name}`)
  } catch (error) {
    const failure = fileFailure(error)
    if (failure.code === 'LIMIT_EXCEEDED') throw failure
    return [unlisted(file, failure)]
  }
}

/** Stands for all the members of a zip that cannot be listed. Its path ends in `/`. */
function unlisted(container: SourceFile, problem: HashesError): SourceFile {
  const fail = (): never => {
    throw problem
  }
  return {
    path: `${container.path}/`,
    location: container.location,
    identity: `${container.identity}/`,
    size: undefined,
    mtime: undefined,
    executable: false,
    recorded: {},
    isSymlink: false,
    linkname: undefined,
    container,
    problem,
    digest: fail,
    read: fail
  }
}
