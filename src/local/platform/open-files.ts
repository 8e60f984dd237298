// How many files this process may have open, and which files others have.
import { readFileSync } from 'node:fs'
import { readdir, readlink } from 'node:fs/promises'
import { IS_WINDOWS } from './paths.js'

/** Assumed where the system does not tell. It is the default on macOS. */
const LEAST_LIMIT = 256
let limit: number | undefined

/** How many files one database, or one task on many files, may keep open: an eighth of the limit. */
export function openFileShare(): number {
  limit ??= IS_WINDOWS ? Infinity : readLimit()
  return Math.max(1, Math.floor(limit / 8))
}

/** Node raises its soft limit to the hard one as it starts. */
function readLimit(): number {
  const soft =
    process.platform === 'linux'
      ? /^Max open files +(\w+)/m.exec(readLimits())?.[1]
      : (process.report.getReport() as Report).userLimits?.open_files.soft
  return soft === 'unlimited' ? Infinity : Number(soft ?? LEAST_LIMIT)
}

interface Report {
  readonly userLimits?: { readonly open_files: { readonly soft: number | 'unlimited' } }
}

function readLimits(): string {
  try {
    return readFileSync('/proc/self/limits', 'latin1')
  } catch {
    return ''
  }
}

/** A process that has a file open. */
export interface Holder {
  readonly pid: number
  readonly isDeleted: boolean
}

/** The other processes with files open in a folder, by its real path. Only Linux tells, and only of one's own unless one is root. */
export async function holdersOf(folder: string): Promise<Holder[] | undefined> {
  if (process.platform !== 'linux') return undefined
  const holders: Holder[] = []
  for (const pid of (await readdir('/proc').catch(() => [])).map(Number)) {
    if (!pid || pid === process.pid) continue
    const descriptors = await readdir(`/proc/${pid}/fd`).catch(() => [])
    const paths = await Promise.all(
      descriptors.map((fd) => readlink(`/proc/${pid}/fd/${fd}`).catch(() => ''))
    )
    const own = paths.filter((path) => path.startsWith(`${folder}/`))
    if (own.length > 0)
      holders.push({ pid, isDeleted: own.some((path) => path.endsWith(' (deleted)')) })
  }
  return holders
}
