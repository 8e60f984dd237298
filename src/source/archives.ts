// Zip files seen as folders.
import { basename } from 'node:path/posix'
import { fileFailure } from '../util/errors.js'
import { unreadableFile, type Source, type SourceFile } from './source.js'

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
  const inner = name.startsWith(own) && name.slice(own.length)
  if (!inner) return [`${folder}/${name}`]
  return [`${folder}/${name}`, `${folder}/${inner}`, `${container.path}/${inner}`]
}

async function membersOf(file: SourceFile): Promise<SourceFile[]> {
  const { openZip } = await import('./zip/zip.js')
  try {
    return (await openZip(file)).members((name) => `${file.path}/${name}`)
  } catch (error) {
    const failure = fileFailure(error)
    if (failure.code === 'LIMIT_EXCEEDED') throw failure
    // One file, whose path ends in `/`, stands for all the members that cannot be listed.
    const { path, location, identity } = file
    const unlisted = { path: `${path}/`, location, identity: `${identity}/`, container: file }
    return [unreadableFile(unlisted, failure)]
  }
}
