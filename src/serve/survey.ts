// One pass over all that is below a folder, which tells what its page can offer.
import { WRITERS } from '../catalog/writers.js'
import { isSymlink, type DriveFile } from '../cores/entries/file.js'
import { costOfReading } from './catalog.js'
import type { Collection } from './collection.js'
import { isAddressable, nameIn, PAGE, scanFolder } from './entries.js'
import type { Faults } from './faults.js'

export interface Survey {
  /** Of the drive. */
  readonly version: number
  files: number
  bytes: number
  symlinks: number
  /** The sum of `costOfReading`. */
  cost: number
  /** The hashes that every file records. */
  common: string[]
  /** The formats of catalogs that cannot hold some name. */
  readonly refused: Set<string>
  hasMalformed: boolean
  /** Whether some path has a part such as `..`, which would lead out of an unpacked folder. */
  hasUnsafePath: boolean
  /** How many files have a known fault, and the first of them. */
  faults: number
  firstFaulty?: DriveFile
  /** The first name of each page of its listing. */
  readonly pageStarts: string[]
}

/** Nothing if it has more than `most` files. */
export async function surveyOf(
  collection: Collection,
  faults: Faults,
  folder: string,
  signal: AbortSignal,
  most = Infinity
): Promise<Survey | undefined> {
  const survey: Survey = {
    version: await collection.use(({ version }) => Promise.resolve(version)),
    files: 0,
    bytes: 0,
    symlinks: 0,
    cost: 0,
    common: [],
    refused: new Set(),
    hasMalformed: false,
    hasUnsafePath: false,
    faults: 0,
    pageStarts: []
  }
  let names = 0
  let lastName: string | undefined

  await scanFolder(collection, folder, { signal }, async (entries) => {
    for (const { path } of entries) {
      const name = nameIn(folder, path)
      if (name !== lastName && names++ % PAGE === 0) survey.pageStarts.push(name)
      lastName = name
    }
    survey.symlinks += entries.filter(isSymlink).length
    const files = entries.filter(({ blob }) => blob)
    for (const [at, fault] of (await faults.of(files)).entries()) {
      count(survey, files[at]!, folder)
      if (fault && survey.faults++ === 0) survey.firstFaulty = files[at]
    }
    return survey.files <= most
  })
  return survey.files <= most ? survey : undefined
}

const REFUSALS = Object.entries(WRITERS).filter(([, { refuses }]) => refuses)

function count(survey: Survey, file: DriveFile, folder: string): void {
  const { path, size = 0, hashes, problem } = file
  const isFirst = survey.files++ === 0
  survey.common = isFirst ? Object.keys(hashes) : survey.common.filter((name) => name in hashes)
  survey.bytes += size
  survey.cost += costOfReading(file)
  survey.hasMalformed ||= problem !== undefined
  survey.hasUnsafePath ||= !isAddressable(path)
  for (const [format, { refuses }] of REFUSALS)
    if (refuses!.test(path.slice(folder.length))) survey.refused.add(format)
}
