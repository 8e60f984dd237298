// How many files this process may have open.
import { readFileSync } from 'node:fs'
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
