import { randomBytes } from 'node:crypto'
import { opendir, rm } from 'node:fs/promises'
import { hostname } from 'node:os'
import { basename, join } from 'node:path'
import { codeOf } from '../util/errors.js'

// The name says which process made it, so a later one can clear up after one that was killed.
const PREFIX = `.hyperdrive-hashes-${hostname().replace(/\W/g, '').slice(0, 32)}-`
const NONCE = randomBytes(4).toString('hex')
let count = 0

export function temporaryPath(folder: string): string {
  return join(folder, temporaryName())
}

export function temporaryName(): string {
  return `${PREFIX}${process.pid}-${NONCE}${count++}.tmp`
}

export function isTemporary(path: string): boolean {
  return path.endsWith('.tmp') && basename(path).startsWith('.hyperdrive-hashes-')
}

/** Whether a process of this machine that no longer runs has left a file of this name. */
export function isAbandoned(name: string): boolean {
  const isOfThisMachine = name.startsWith(PREFIX) && isTemporary(name)
  return isOfThisMachine && !isRunning(parseInt(name.slice(PREFIX.length)))
}

/** Removes the abandoned files in a folder. */
export async function sweepTemporaries(folder: string): Promise<void> {
  try {
    for await (const { name } of await opendir(folder, { bufferSize: 1024 })) {
      if (isAbandoned(name)) await rm(join(folder, name), { recursive: true, force: true })
    }
  } catch {
    // If the folder cannot be used, the write that follows reports it.
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return codeOf(error) !== 'ESRCH'
  }
}
