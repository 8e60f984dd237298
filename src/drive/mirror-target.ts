// mirror-drive reads both copies of a file to compare them, and gives up if either read fails.
import { Drive } from '../cores/drive.js'
import { parseEntry } from '../cores/entries/file.js'
import type { Entry, Hyperdrive } from '../cores/types.js'
import { fileFailure } from '../util/errors.js'
import { digestStored } from './digest.js'

/** What a mirror asks of a `HashedDrive` that it writes to. */
interface Target extends Pick<Hyperdrive, 'entry'> {
  readonly drive: Hyperdrive
  createReadStream(path: string | Entry, options?: { verify: false }): unknown
  batch(): Target
}

/**
 * A drive as the destination of our own mirror. A file that does not verify shows no content, so the
 * mirror replaces it. The others have just been verified, and are compared as they are.
 */
export function asMirrorTarget(target: Target): Target {
  const overrides: Partial<Target> = {
    async entry(path, options) {
      const entry = await target.entry(path, options)
      if (typeof path !== 'string' || !entry?.value?.blob || (await isIntact(target, entry)))
        return entry
      return { ...entry, value: { ...entry.value, blob: null } }
    },
    createReadStream: (path) => target.createReadStream(path, { verify: false }),
    batch: () => asMirrorTarget(target.batch())
  }
  return new Proxy(target, {
    get(_, name): unknown {
      const value: unknown = Reflect.get(name in overrides ? overrides : target, name)
      return typeof value === 'function' ? value.bind(target) : value
    }
  })
}

async function isIntact(hashed: Target, entry: Entry): Promise<boolean> {
  const drive = Drive.of(hashed)
  const file = parseEntry(entry)
  try {
    if (!file.problem) await digestStored(drive, file, [], { wait: false })
    return !file.problem
  } catch (error) {
    fileFailure(error)
    return false
  }
}
