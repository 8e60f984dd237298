import mutexify from 'mutexify/promise.js'
import { withLock } from '../../util/async.js'
import { MiB } from '../../util/bytes.js'

const GROUP_WRITES = 256
const GROUP_BYTES = 4 * MiB

interface Group {
  readonly drive: object
  readonly writes: unknown[]
  bytes: number
}

/** Gives writes their turns in the order of the calls. A drive and its batches share one. */
export class ContentQueue {
  readonly #takeTicket = mutexify()
  /** The group that is last in line, for as long as others may join it. */
  #last: Group | undefined

  add<T>(write: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    this.#last = undefined
    return withLock(this.#takeTicket(), write, signal)
  }

  /** Lets writes that follow each other in line share one turn. `writeAll` must never fail. */
  addToGroup<Write>(
    drive: object,
    write: Write,
    size: number,
    writeAll: (writes: readonly Write[]) => Promise<void>
  ): void {
    const last = this.#last
    if (last?.drive === drive && last.writes.length < GROUP_WRITES && last.bytes < GROUP_BYTES) {
      last.writes.push(write)
      last.bytes += size
      return
    }
    const group = { drive, writes: [write], bytes: size }
    void this.add(() => {
      if (this.#last === group) this.#last = undefined
      return writeAll(group.writes)
    })
    this.#last = group
  }
}
