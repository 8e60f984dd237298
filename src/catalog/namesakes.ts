import { posix } from 'node:path'
import { tidyPath } from './paths.js'
import type { CatalogRecord } from './rows.js'
import { withoutCase } from '../local/platform/names.js'

/** What a browser or wget adds to a name that is taken: `a (1).iso`, `a(1).tar.gz`, `a.iso.1`. */
const COPY_NUMBER = / ?\(\d{1,3}\)(?=(\.[^.]{1,12}){0,3}$)|(?<=\.[a-z]\w{0,9})\.\d{1,2}$/i

export function withoutCopyNumber(name: string): string {
  return name.replace(COPY_NUMBER, '')
}

/** Whether a record has this file name, in whatever folder, or had it before it was downloaded. */
export function isNamesake({ path }: Pick<CatalogRecord, 'path'>, fileName: string): boolean {
  const name = withoutCase(posix.basename(tidyPath(path)).trimEnd())
  return name === withoutCase(fileName) || name === withoutCase(withoutCopyNumber(fileName))
}
