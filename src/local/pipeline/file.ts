// A local file as we saw it, and how to tell that it has changed since.
import { constants } from 'node:fs'
import { HashesError } from '../../util/errors.js'

/** Without O_NONBLOCK, a file that has just become a named pipe would hang the open. */
export const READ_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0)

/** What shows whether a file has been written to. */
export interface FileState {
  readonly size: number
  readonly mtimeMs: number
  readonly ctimeMs: number
}

export function isSameState(a: FileState, b: FileState): boolean {
  return a.size === b.size && a.mtimeMs === b.mtimeMs && a.ctimeMs === b.ctimeMs
}

/** A regular file as it was when we first saw it. */
export interface LocalFile extends FileState {
  readonly location: string
}

export function changedError({ location }: Pick<LocalFile, 'location'>): HashesError {
  const reason = 'changed while it was being read; try again when nothing writes to it'
  return new HashesError('FILE_CHANGED', reason, { path: location })
}
