// A folder as one zip.
import { posix } from 'node:path'
import type { Drive } from '../cores/drive.js'
import { changesSince } from '../find/hash-index.js'
import { counted } from '../report/markup.js'
import { collect, concurrently } from '../util/async.js'
import { oneByOne } from '../util/batches.js'
import { batchesOf, isAddressable, isFolder, type Child } from './entries.js'
import { namedAs, NOT_FOUND, Refusal, type Exchange } from './exchange.js'
import { FileFailure } from './faults.js'
import { modifiedOf } from './file.js'
import type { Holdings } from './holdings.js'
import { surveyOf, type Survey } from './survey.js'
import { SMALL } from './transfers.js'
import type { Member } from './zip-writer.js'

/** A zip ends with a directory of its files, which is kept in memory until then. */
const MOST_FILES = 250_000
/** How many small files are read side by side. */
const AHEAD = 8

const TOO_MANY = `This folder has over ${counted(MOST_FILES, 'file')}, which is too many for one zip. Take its subfolders, or use the download command.`
const UNSAFE_PATH = 'This folder has a path that is not safe to unpack, so it is not sent as a zip.'
const LOST_FILE = 'A file was moved or removed while this folder was being zipped. Try again.'

export function whyNoZip({ files, hasUnsafePath }: Survey): string | undefined {
  if (files > MOST_FILES) return TOO_MANY
  return hasUnsafePath ? UNSAFE_PATH : undefined
}

export async function sendZip(
  exchange: Exchange,
  holdings: Holdings,
  folder: string
): Promise<void> {
  const { collection, faults, transfers } = holdings
  const { signal } = exchange
  if (!(await isFolder(collection, folder))) throw NOT_FOUND
  const survey = await surveyOf(collection, faults, folder, signal, MOST_FILES)
  const refusal = survey ? whyNoZip(survey) : TOO_MANY
  if (refusal) throw new Refusal(409, refusal)
  const { version, files, firstFaulty } = survey!
  if (files === 0) throw new Refusal(404, 'This folder has no files to put in a zip.')
  // A page that names the file serves a visitor better than a download that is cut.
  const failure = firstFaulty && !exchange.isHead && (await transfers.examine(firstFaulty, signal))
  if (failure) throw new FileFailure(firstFaulty.path, firstFaulty, failure)

  const { zipOf } = await import('./zip-writer.js')
  const top = posix.basename(folder)
  async function* members(): AsyncGenerator<Member> {
    yield* concurrently(
      oneByOne(batchesOf(collection, folder, { isDeep: true })),
      (child) => memberFor(holdings, top, child),
      { limit: AHEAD, signal }
    )
    // The list is read in parts from the newest version, so a file that has gone may have been passed over.
    if (await collection.use((drive) => hasLostFile(drive, folder, version)))
      throw new Refusal(409, LOST_FILE)
  }
  const headers = {
    'content-type': 'application/zip',
    'content-disposition': namedAs(`${top || 'files'}.zip`, 'attachment')
  }
  return exchange.send(200, headers, zipOf(members()), SMALL)
}

async function hasLostFile(drive: Drive, folder: string, since: number): Promise<boolean> {
  for await (const { left: now, right: before } of changesSince(drive, since, { wait: false }))
    if (before?.value?.blob && before.key.startsWith(folder) && !now?.value?.blob) return true
  return false
}

async function memberFor({ transfers }: Holdings, top: string, child: Child): Promise<Member> {
  const file = child.file!
  // It may have been written since the survey.
  if (!isAddressable(file.path)) throw new Refusal(409, UNSAFE_PATH)
  async function* content(): AsyncGenerator<Uint8Array> {
    try {
      yield* transfers.read(file)
    } catch (error) {
      throw new FileFailure(file.path, file, error)
    }
  }
  return {
    name: posix.join(top, child.name),
    modified: modifiedOf(file) ?? new Date(),
    isExecutable: file.executable,
    content: file.size! <= SMALL ? Buffer.concat(await collect(content())) : content()
  }
}
