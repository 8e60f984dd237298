// A follower waits for room on its disk. RocksDB takes no write for long after one has failed, so a
// store that was given by its path is opened anew.
import { setTimeout as sleep } from 'node:timers/promises'
import QuickLRU from 'quick-lru'
import { Drive } from '../cores/drive.js'
import { HeldFolder } from '../local/platform/held-folder.js'
import { exists, freeSpace } from '../local/platform/operations.js'
import type { DriveInput } from '../store/handle.js'
import { movedError } from '../store/presence.js'
import { abortable, noop } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { isDiskFull } from '../util/errors.js'
import type { ShareOptions } from './guards.js'
import { share } from './share.js'

const LOOK_EVERY_MS = 1000
/** A quota does not show in the free space, so a disk that seems to have room is tried again after a while. */
const QUOTA = { seemsFree: 4 * MiB, waitMs: 60_000 }

/** Runs `round` again each time that it has failed for want of room, once there is more. */
export async function* throughFullDisks<Result>(
  target: DriveInput,
  round: (onNote: (note: string) => void) => AsyncGenerator<Result>,
  options: ShareOptions
): AsyncGenerator<Result> {
  const folder = typeof target === 'string' ? target : Drive.of(target).folder
  const told = new QuickLRU<string, true>({ maxSize: 16 })
  let isWaiting = false
  /** A round that gets no further than the one before it has nothing new to say. */
  function onNote(note: string): void {
    if (isWaiting && told.has(note)) return
    isWaiting = false
    told.set(note, true)
    options.onNote?.(note)
  }
  for (;;) {
    try {
      yield* round(onNote)
      return
    } catch (error) {
      if (!isDiskFull(error) || !(await exists(folder))) throw error
    }
    const free = await freeSpace(folder)
    if (!isWaiting)
      options.onNote?.(`${folder}: the disk is full; waiting until some space is freed`)
    isWaiting = true
    const held = await HeldFolder.open(folder)
    // What it has is still worth offering, if there is anything.
    const sharing = share(target, { ...options, onNote: undefined }).catch(noop)
    try {
      await untilRoom(held, free, options.signal)
    } finally {
      await (await sharing)?.close()
      await held.close()
    }
  }
}

async function untilRoom(folder: HeldFolder, before: number, signal?: AbortSignal): Promise<void> {
  for (let least = before, waited = 0; ; waited += LOOK_EVERY_MS) {
    await abortable(sleep(LOOK_EVERY_MS), signal)
    if (!(await folder.isInPlace())) throw movedError(folder.path)
    const free = await freeSpace(folder.path)
    if (free >= least + MiB || (free >= QUOTA.seemsFree && waited >= QUOTA.waitMs)) return
    least = Math.min(least, free)
  }
}
