import type { BlockRange } from '../cores/blocks/block-set.js'
import { Drive } from '../cores/drive.js'
import { acceptRefusals, askForManyAtOnce, isOffered } from '../cores/internals/peers.js'
import { Silence, unlessSilent } from '../cores/peers/silence.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import { noteCommit } from '../cores/peers/whole-version.js'
import type { Hypercore } from '../cores/types.js'
import { withWriteErrors } from '../cores/writable.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import type { SwarmOptions } from './options.js'

type DownloadOptions = SwarmOptions & TaskOptions

/** Block 0 is Hyperbee's header. */
const FIRST_ENTRY = 1

/** Downloads the newest list of files that is known. It is false if the peers stop before its end. */
export async function downloadList(drive: Drive, options: DownloadOptions): Promise<boolean> {
  const { core } = drive
  const { contiguousLength: first, length: end } = core
  if (first >= end) return true
  await withWriteErrors(drive, noteCommit(core, end))
  const { onBytes, done } = Meter.single(options, core.id, core.byteLength)
  const arrived = (_: number, bytes: number): void => onBytes(bytes)
  core.on('download', arrived)
  try {
    // The first new entry comes last, so that readers go from one commit straight to the next.
    const start = Math.min(Math.max(first, FIRST_ENTRY) + 1, end)
    const hasRest = await downloadRange(core, { start, end }, options)
    if (hasRest || isOffered(core, first))
      await downloadRange(core, { start: first, end: start }, options)
    done()
    return core.contiguousLength >= end
  } finally {
    core.off('download', arrived)
  }
}

/** After a download that was cut, whether an earlier list is here. A header alone is none. */
export function hasEarlierList(core: Hypercore): boolean {
  return core.contiguousLength > FIRST_ENTRY
}

/** It is false if nothing has arrived for the length of the timeout. */
export async function downloadRange(
  core: Hypercore,
  range: BlockRange,
  { timeout = DEFAULT_TIMEOUT, signal }: SwarmOptions
): Promise<boolean> {
  if (range.start >= range.end) return true
  askForManyAtOnce(core)
  acceptRefusals(core)
  // In order, neighbours share their proofs. At random, a large list costs its seeder four times as much.
  const download = core.download({ ...range, linear: true })
  try {
    await unlessSilent(core, download.done(), { timeout, signal })
    return true
  } catch (error) {
    if (error instanceof Silence) return false
    throw error
  } finally {
    download.destroy()
  }
}
