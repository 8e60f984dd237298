// The part of a repair that looks after files in place. The store itself is sound by then.
import { ownRange } from '../cores/blocks/blobs.js'
import { BlockSet } from '../cores/blocks/block-set.js'
import type { Drive } from '../cores/drive.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { batchesUnder } from '../cores/entries/listing.js'
import { decodeWrite } from '../cores/entries/writes.js'
import { readBlock, storedState } from '../cores/internals/storage.js'
import { PeerWait } from '../cores/peers/waiting.js'
import { provedBlock } from '../cores/proof/proved-block.js'
import { storedTree } from '../cores/proof/prover.js'
import { SignedTree } from '../cores/proof/signed-tree.js'
import type { Entry, Hypercore } from '../cores/types.js'
import { verifyBatch, type VerifyResult } from '../drive/verify/verify.js'
import type { BlockOffer } from '../store/core-copy.js'
import { spotOf } from '../store/in-place/block-map.js'
import type { PlacedFolder } from '../store/in-place/folders.js'
import { InPlace } from '../store/in-place/in-place.js'
import { Store } from '../store/store.js'
import { closeAfter, concurrently, drain } from '../util/async.js'
import { fileFailure } from '../util/errors.js'
import { mapBatches } from '../util/many-files.js'
import { getOrCreate } from '../util/maps.js'
import type { FileTask } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { RepairCopies } from './copies.js'
import { findProvedBlock } from './find-blocks.js'
import { linkAll } from './link-all.js'
import type { RepairOptions } from './options.js'
import { FileReplacer } from './replace-file.js'
import { lostFile, type FileRepair } from './results.js'

/** How many files were written, or in a dry run would be, and how many could not be. */
export type FileCounts = Record<FileRepair['status'] | 'unread', number>

interface Faulty {
  readonly seq: number
  readonly isMissing: boolean
}

export async function* mendFiles(
  store: Store,
  key: Buffer,
  options: RepairOptions & { readonly isRebuilt: boolean; readonly versionBefore?: number }
): AsyncGenerator<FileRepair, FileCounts> {
  const counts = { repaired: 0, lost: 0, unread: 0 }
  const link = (): Promise<void> =>
    store.withDrive(key, { access: 'store' }, (drive) => linkAll(drive, options.versionBefore))
  await store.examine()
  if (options.isRebuilt) await link()
  const open = (): Promise<Drive> => store.openDrive(key, { access: 'read' }, () => store.examine())
  const looking = await open()
  const { faulty, isMapWhole, unread } = await closeAfter(looking, () =>
    findFaults(looking, options)
  )
  counts.unread = unread
  if (!isMapWhole && !options.dryRun) await link()
  if (faulty.length === 0) return counts

  const copies = new RepairCopies(store, options)
  const drive = await open()
  try {
    const mender = await Mender.open(drive, store, copies, options)
    for (const fault of faulty) {
      const result = await mender.mend(fault)
      counts[result.status]++
      yield result
    }
  } finally {
    await copies.close()
    await drive.close()
  }
  return counts
}

async function* filesInPlace(drive: Drive, signal?: AbortSignal): AsyncGenerator<DriveFile[]> {
  for await (const files of batchesUnder(drive, '/', { wait: false, pastDamage: true, signal })) {
    const isInFolder = await InPlace.of(drive)!.areInFolders(files)
    yield files.filter((_, at) => isInFolder[at])
  }
}

async function findFaults(
  drive: Drive,
  options: RepairOptions
): Promise<{ faulty: SpillList<Faulty>; isMapWhole: boolean; unread: number }> {
  const faulty = new SpillList<Faulty>()
  const inPlace = InPlace.of(drive)!
  const { missing: restoresMissing, onNote, signal } = options
  const left = { changed: 0, missing: 0, unread: 0 }
  let isMapWhole = true
  let firstUnread: string | undefined

  async function verify(
    files: DriveFile[],
    task: FileTask
  ): Promise<[DriveFile[], VerifyResult[]]> {
    const spots = files.filter((file) => drive.isInPlace(file)).map(spotOf)
    if ((await inPlace.map.has(spots)).includes(false)) isMapWhole = false
    return [files, await verifyBatch(drive, files, new PeerWait({}), task, () => true)]
  }
  for await (const [files, results] of mapBatches(
    () => filesInPlace(drive, signal),
    verify,
    options
  )) {
    for (const [at, { damaged, missing, changed, error, status }] of results.entries()) {
      if (damaged || (missing && restoresMissing))
        faulty.push({ seq: files[at]!.entry!.seq, isMissing: !damaged })
      else if (changed ?? missing) left[changed ? 'changed' : 'missing']++
      else if (status === 'unavailable' && left.unread++ === 0) firstUnread = error!.message
    }
  }
  if (left.changed > 0)
    onNote?.(
      `files in place: ${left.changed} edited, and left as they are; if that was meant, add records it`
    )
  if (left.missing > 0)
    onNote?.(
      `files in place: ${left.missing} missing; restore them with "missing" (--missing), or record that with add --delete`
    )
  if (left.unread > 0)
    onNote?.(`${left.unread} of the files in place could not be read, such as ${firstUnread}`)
  return { faulty, isMapWhole, unread: left.unread }
}

/** Thrown through the writing of a file, which it ends. */
class NoCopy extends Error {}

class Mender {
  readonly #replacers = new Map<PlacedFolder, Promise<FileReplacer>>()

  private constructor(
    private readonly drive: Drive,
    private readonly store: Store,
    private readonly tree: SignedTree,
    private readonly offers: readonly BlockOffer[],
    private readonly options: RepairOptions
  ) {}

  static async open(
    drive: Drive,
    store: Store,
    copies: RepairCopies,
    options: RepairOptions
  ): Promise<Mender> {
    const { core } = drive.blobs!
    const stored =
      (from: Hypercore): BlockOffer =>
      (index) =>
        readBlock(storedState(from).storage, index).catch(() => null)
    await copies.openOwn()
    await copies.openCopies(drive.core.key)
    await copies.meetPeers(drive.core.key, { needsThem: !options.from?.length })
    const { blocks } = await copies.forCore(core.key, {
      version: drive.version,
      entryBlock: stored(drive.core)
    })
    // The sound blocks of the file itself, and of its twins, come first.
    return new Mender(drive, store, (await storedTree(core))!, [stored(core), ...blocks], options)
  }

  async mend({ seq, isMissing }: Faulty): Promise<FileRepair> {
    const { drive, options } = this
    const file = parseEntry(decodeWrite(seq, (await provedBlock(drive, drive.core, seq))!) as Entry)
    const { path } = file
    if (!this.store.isOriginal)
      return lostFile(
        path,
        'only the original store writes to its folder; run adopt if this is the original now'
      )
    try {
      if (options.dryRun) {
        await drain(this.#blocksOf(file))
        return {
          path,
          status: 'repaired',
          reason: `would be ${isMissing ? 'restored' : 'replaced'}`
        }
      }
      const folder = InPlace.of(drive)!.folders.of(path)!
      const replacer = await getOrCreate(this.#replacers, folder, () =>
        FileReplacer.in(drive, folder)
      )
      const kept = await replacer.replace(file, isMissing, this.#blocksOf(file))
      return {
        path,
        status: 'repaired',
        ...(kept
          ? { kept, reason: `the file that it replaced is kept as ${kept}` }
          : { reason: 'was missing' })
      }
    } catch (error) {
      return lostFile(
        path,
        error instanceof NoCopy
          ? 'no copy has all of its blocks, so it was left as it is'
          : fileFailure(error).message
      )
    }
  }

  async *#blocksOf({ blob }: DriveFile): AsyncGenerator<Buffer> {
    const { signal } = this.options
    const find = (index: number): ReturnType<typeof findProvedBlock> =>
      findProvedBlock(this.tree, this.offers, index)
    for await (const found of concurrently(BlockSet.of([ownRange(blob!)]), find, {
      limit: 64,
      signal
    })) {
      if (!found) throw new NoCopy()
      yield found.block
    }
  }
}
