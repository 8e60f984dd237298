import { noop } from '../../util/async.js'
import { missingInternalError } from '../errors.js'
import type { Hyperdrive, Watcher } from '../types.js'

/** Hyperdrive's `watch`, with `wrap` applied to each snapshot. Only the watcher's `map` allows that. */
export function watchAs<Drive>(
  drive: Hyperdrive,
  folder: string | undefined,
  wrap: (snapshot: Hyperdrive) => Drive
): Watcher<Drive> {
  const watcher: Watcher<Hyperdrive> & { map?: (snapshot: unknown) => unknown } =
    drive.watch(folder)
  const { map } = watcher
  if (typeof map !== 'function') {
    watcher.destroy().catch(noop)
    throw missingInternalError('Hyperbee', "a watcher's snapshots")
  }
  watcher.map = (snapshot) => wrap(map(snapshot) as Hyperdrive)
  return watcher as unknown as Watcher<Drive>
}
