// Zip files seen as folders.
import { basename } from 'node:path/posix'
import { fileFailure, type HashesError } from '../util/errors.js'
import { unreadableFile, type Source, type SourceFile } from './source.js'

const ZIP_ENDING = /(?<=[^/])\.(zip|wacz)$/i

export function hasZipName(path: string): boolean {
  return ZIP_ENDING.test(path)
}

/** Whether the Finder put this beside the files that it was asked to zip. */
export function isFinderExtra(path: string): boolean {
  return /(^|\/)(__MACOSX\/|\.DS_Store$)/.test(path)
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
      // A chosen path may lie inside a zip.
      for await (const batch of source.files({ ...options, choice: undefined })) {
        for (const file of batch) {
          const isZip = hasZipName(file.path) && (options?.everything || !file.problem)
          const members = isZip ? await membersOf(file) : []
          yield options?.everything || members.length === 0 ? [file, ...members] : members
        }
      }
    }
  }
}

/** What a catalog may call a member: `Game.zip/a` is also `Game/a`, and so is `Game.zip/Game/a`. */
export function otherNamesOf({
  path,
  container
}: Pick<SourceFile, 'path' | 'container'>): string[] {
  if (!container) return []
  const folder = container.path.replace(ZIP_ENDING, '')
  const name = path.slice(container.path.length + 1)
  const own = `${basename(folder)}/`
  const inner = name.startsWith(own) && name.slice(own.length)
  if (!inner) return [`${folder}/${name}`]
  return [`${folder}/${name}`, `${folder}/${inner}`, `${container.path}/${inner}`]
}

async function membersOf(file: SourceFile): Promise<SourceFile[]> {
  if (file.problem) return [unlisted(file, file.problem)]
  const { openZip } = await import('./zip/zip.js')
  try {
    return (await openZip(file)).members((name) => `${file.path}/${name}`)
  } catch (error) {
    return [unlisted(file, fileFailure(error))]
  }
}

/** One file, whose path ends in `/`, stands for all the members that cannot be listed. */
function unlisted(container: SourceFile, failure: HashesError): SourceFile {
  const { path, location, identity } = container
  return unreadableFile(
    { path: `${path}/`, location, identity: `${identity}/`, container },
    failure
  )
}
