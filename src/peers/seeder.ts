import { steadyTime } from '#runtime'
import type { Socket } from 'hyperdht'
import { setTimeout as sleep } from 'node:timers/promises'
import { Drive } from '../cores/drive.js'
import { seederKeys } from './dht.js'
import { Guards, type ShareOptions } from './guards.js'
import { startSeeding, type Seeding } from './seeding.js'
import { Swarm } from './swarm.js'

const GREETING_MS = 400

/** A store's place in its swarm, where it offers one view of its drive after another. */
export class Seeder {
  /** In hex, once it has offered something. */
  id: string | undefined
  #swarm: Swarm | undefined
  #seeding: Seeding | undefined

  constructor(
    private readonly guards: Guards,
    private readonly options: ShareOptions
  ) {}

  /** The connections stay, and only their channels change over, so that peers lose no time. */
  async offer(drive: Drive): Promise<void> {
    const keyPair = await seederKeys(drive)
    const id = keyPair.publicKey.toString('hex')
    // A store that has been replaced by a copy has another id, and `copies` would count the old one.
    if (id !== (this.id ?? id)) {
      await this.withdraw()
      this.options.onNote?.(`the store's folder was replaced, so its seeder id is now ${id}`)
    }
    this.id = id
    // A plain peer that has just come would take a changeover for an empty drive.
    if (this.#swarm) await sleep(Math.max(0, this.#swarm.lastArrival + GREETING_MS - steadyTime()))

    const next = await startSeeding(drive, this.guards)
    const stopped = this.#seeding?.stop()
    this.#seeding = next
    this.#swarm?.sockets.forEach(next.replicate)
    await stopped

    const keepsLooking = !drive.core.writable && !drive.corestore.readOnly
    const replicate = (socket: Socket): void => this.#seeding?.replicate(socket)
    this.#swarm ??= await Swarm.join(
      drive.core.discoveryKey,
      { keyPair, keepsLooking, replicate },
      this.options
    )
  }

  /** Waits until the DHT knows of it. */
  async announced(): Promise<void> {
    await this.#swarm?.announced(this.options)
  }

  /** Leaves the swarm, so that nobody counts on it, until the next offer. */
  async withdraw(): Promise<void> {
    const [swarm, seeding] = [this.#swarm, this.#seeding]
    this.#swarm = this.#seeding = undefined
    await swarm?.close()
    await seeding?.stop()
  }
}
