// Everything that one repair can draw on: the store itself, other stores, folders and peers.
import { readdir, realpath, rm, stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import type { NodeSource } from '../cores/proof/signed-tree.js'
import { openPlace, type Place, type ReuseInput } from '../extract/reuse.js'
import { temporaryPath } from '../local/temporary.js'
import type { SwarmOptions } from '../peers/swarm.js'
import { Sources } from '../source/open.js'
import { examine, type Examined } from '../store/examine.js'
import { DAMAGED_SUFFIX, isStore } from '../store/folder.js'
import type { HeadRecord } from '../store/head-record.js'
import { coreWithKey, type StoredCore } from '../store/rocksdb/database.js'
import { openViews, type View } from '../store/rocksdb/salvage.js'
import { codeOf, messageOf, onFile } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'
import { computedNodes, firstOf, storedCopy, type BlockSource, type CoreCopy } from './copies.js'
import { fileCopies, type Entries } from './file-copies.js'
import { PeerCopies, type PeerCopy } from './peer-copies.js'

export interface RepairOptions extends SwarmOptions, TaskOptions {
  /** Backups or clones of the store, object folders, and plain folders that have its files. */
  readonly from?: readonly ReuseInput[]
  /** Ask the drive's peers too. `bootstrap` implies it. */
  readonly peers?: boolean
  readonly onNote?: (note: string) => void
}

/** The copies of one core. The first block source is the store as it lies, even if it has nothing. */
export interface CoreSupply {
  readonly own: readonly CoreCopy[]
  readonly others: readonly CoreCopy[]
  readonly peer: PeerCopy | undefined
  readonly nodes: readonly NodeSource[]
  readonly blocks: readonly BlockSource[]
}

export class Supplies {
  /** Ways to read the damaged store. */
  readonly own: View[] = []
  readonly backups: View[] = []
  readonly #places: Place[] = []
  readonly #sources = new Sources()
  readonly #scratch: string
  /** The store as it lies. */
  #plain: View | null = null
  #peers: PeerCopies | undefined

  constructor(
    private readonly folder: string,
    private readonly options: RepairOptions
  ) {
    this.#scratch = temporaryPath(folder)
  }

  async openStores({ record, damage }: Examined): Promise<void> {
    const { plain, others } = await this.#views(this.folder, record, damage !== undefined)
    this.#plain = plain
    this.own.push(...(plain ? [plain] : []), ...others)

    const real = await realpath(this.folder)
    const given = (this.options.from ?? []).filter((from) => typeof from === 'string')
    for (const path of given) await onFile(path, stat(path))
    for (const store of [...given.filter(isStore), ...(await keptBeside(real))]) {
      if ((await realpath(store)) === real) continue
      const backup = await examine(store)
      await backup.database?.close()
      const { plain, others } = await this.#views(store, backup.record, backup.damage !== undefined)
      this.backups.push(...(plain ? [plain] : []), ...others)
    }
  }

  /** Opens the folders, and the stores that hold other drives, and meets the peers. */
  async openOthers(key: Buffer): Promise<void> {
    const { from = [], peers, bootstrap, onNote } = this.options
    for (const input of from) {
      const copy =
        typeof input === 'string' && isStore(input) && (await this.#holdsOrIsDamaged(input, key))
      if (!copy) this.#places.push(await openPlace(this.#sources, input))
    }
    if (!peers && !bootstrap) return
    const { PeerCopies } = await import('./peer-copies.js')
    this.#peers = await PeerCopies.connect(key, temporaryPath(this.#scratch), this.options).catch(
      (error: unknown) => {
        // With nothing else to go on, a repair would only throw away what the peers could mend.
        if (codeOf(error) !== 'REQUEST_TIMEOUT' || from.length === 0) throw error
        return void onNote?.(`going on without peers: ${messageOf(error)}`)
      }
    )
  }

  /** With `entries`, the core is the drive's content, whose blocks plain files can give too. */
  async forCore(key: Buffer, entries?: Entries): Promise<CoreSupply> {
    const own = coresWithKey(this.own, key).map(storedCopy)
    const others = coresWithKey(this.backups, key).map(storedCopy)
    const peer = await this.#peers?.copyOf(key)
    const nodes = [...own, ...others].map(({ node }) => node)
    const blocks = [...own, ...others].map(({ block }) => block)
    const parts = entries && {
      ...entries,
      contentBlock: (index: number) => firstOf(blocks, index),
      contentNode: (index: number) => firstOf(nodes, index)
    }
    const files =
      parts &&
      fileCopies(this.#places, parts, { scratch: this.#scratch, signal: this.options.signal })
    const [byName, byHash] = files ? [[files.byName], [files.byHash]] : [[], []]
    const nothing = coreWithKey(this.#plain?.cores ?? [], key) ? [] : [() => Promise.resolve(null)]
    return {
      own,
      others,
      peer,
      nodes: [
        ...nodes,
        // Either the store's own blocks or another copy's may be the ones that have rotted.
        computedNodes(nodes, [...blocks, ...byHash, ...byName]),
        computedNodes(nodes.toReversed(), [...byHash, ...blocks.toReversed()]),
        ...(peer ? [peer.node] : [])
      ],
      blocks: [...nothing, ...blocks, ...byName, ...byHash, ...(peer ? [peer.block] : [])]
    }
  }

  async close(): Promise<void> {
    await this.#peers?.close()
    this.#peers = undefined
    await this.#sources.close()
    for (const { database } of [...this.own.splice(0), ...this.backups.splice(0)])
      await database.close()
    await rm(this.#scratch, { recursive: true, force: true })
  }

  #views(
    folder: string,
    record: HeadRecord | null,
    damaged: boolean
  ): ReturnType<typeof openViews> {
    return openViews(folder, record, { scratch: temporaryPath(this.#scratch), damaged })
  }

  async #holdsOrIsDamaged(store: string, key: Buffer): Promise<boolean> {
    const { database, cores, damage } = await examine(store)
    await database?.close()
    return damage !== undefined || coreWithKey(cores, key) !== undefined
  }
}

/** A core as each of some views shows it. */
export function coresWithKey(views: readonly View[], key: Buffer): StoredCore[] {
  return views.flatMap(({ cores }) => coreWithKey(cores, key) ?? [])
}

/** The damaged stores that earlier repairs have kept. Together with a new copy they may give more. */
async function keptBeside(folder: string): Promise<string[]> {
  const names = await readdir(dirname(folder)).catch(() => [])
  const kept = names.filter((name) => name.startsWith(basename(folder) + DAMAGED_SUFFIX))
  return kept.map((name) => join(dirname(folder), name)).filter(isStore)
}
