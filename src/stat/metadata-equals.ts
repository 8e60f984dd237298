import sameData from 'same-data'
import { withoutStat } from './metadata.js'

/** Compares the users' own metadata. Give it to mirror-drive so that hashes are no difference. */
export function metadataEquals(a: unknown, b: unknown): boolean {
  return sameData(withoutStat(a) ?? {}, withoutStat(b) ?? {})
}
