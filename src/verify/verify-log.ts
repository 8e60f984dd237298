// verified.log: when each stored content was last read, and with what result.
//
// It has one record for each content, overwritten in place, so losing a record can never bring back
// an older "ok". A record is an id (12 bytes), a time (6), a result (1), its mark (1)
// and a CRC-32 of those (4).
import { steadyTime } from '#runtime'
import { hash } from 'node:crypto'
import { constants } from 'node:fs'
import { open, readFile, stat, type FileHandle } from 'node:fs/promises'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import type { OnVerified } from '../drive/verify/verify.js'
import { writeAtomically } from '../local/atomic.js'
import { hasBirthTime, keepsInodes, lastingIdentity } from '../local/platform/file-identity.js'
import { exists } from '../local/platform/operations.js'
import { VERIFY_LOG } from '../store/folder.js'
import { InPlace } from '../store/in-place/in-place.js'
import { dbFolder } from '../store/rocksdb/files.js'
import { onFile } from '../util/errors.js'
import { statusWord } from '../util/runs.js'
import { Column } from '../util/spill/column.js'
import { SpillMap } from '../util/spill/map.js'
import { isTurnDue, nextTurn } from '../util/turns.js'

const ID = 12
const CHECKED = ID + 8
const RECORD = CHECKED + 4
const WRITE_EVERY_MS = 1000

const RESULTS = ['ok', 'mismatch', 'unavailable', 'malformed'] as const
/** Words of `statusWord`. A record has one more than the index of its word, or 0, so the order is fixed. */
const MARKS = ['damaged', 'changed', 'missing'] as const

export interface LastCheck {
  /** Milliseconds since 1970. */
  readonly time: number
  readonly status: (typeof RESULTS)[number]
  readonly damaged?: boolean
  readonly mark?: (typeof MARKS)[number]
}

export type KnownChecks = (file: DriveFile) => (LastCheck & { hasFailed: boolean }) | undefined

const idOf = (text: string): string => hash('sha256', text, 'binary').slice(0, ID)

const OWNER = idOf('drive')

export function logPathsOf({ folder, core }: Drive): { first: string; own: string } {
  const name = `verified-${core.discoveryKey.toString('hex', 0, 8)}.log`
  return { first: join(folder, VERIFY_LOG), own: join(folder, name) }
}

export class VerifyLog {
  #path: string
  /** For a drive that shares its Corestore with another, whose log is verified.log. */
  readonly #ownPath: string
  /** Names the drive whose log this is, in the place of a record's time. */
  readonly #tag: number
  readonly #content: string
  readonly #isClone: boolean
  /** Twins in place are two files, and so are a file and its copy in a new folder. */
  readonly #placeOf: (file: DriveFile) => string
  /** Where each id's record is in the file. */
  readonly #offsets = new SpillMap<number>()
  /** By the record's number. */
  readonly #inUse = new Column(Uint8Array)
  readonly #unwritten = new Set<number>()
  #records: Buffer
  #end: number
  #handle: FileHandle | undefined
  #written = steadyTime()
  /** The ids of this copy of the store. Only one is written, which depends on its disk. */
  #copyIds = { byInode: '', withoutInode: '' }

  private constructor(drive: Drive, path: string, records: Buffer) {
    this.#path = path
    this.#ownPath = logPathsOf(drive).own
    this.#tag = drive.core.discoveryKey.readUIntBE(0, 6)
    this.#content = `${drive.core.id} ${drive.blobs?.core.fork}`
    this.#isClone = !drive.live.core.keyPair
    const folders = InPlace.of(drive)?.folders
    this.#placeOf = (file) =>
      drive.isInPlace(file) || folders?.keeps(file.path)
        ? ` ${folders!.of(file.path)?.foundIdentity} ${file.path}`
        : ''
    this.#records = records
    this.#end = records.length - (records.length % RECORD)
  }

  async #findRecords(isWanted: (at: number) => boolean = () => true): Promise<void> {
    const records = this.#records
    for (let at = 0; at < this.#end; at += RECORD) {
      if (isTurnDue()) await nextTurn()
      if (!isWanted(at)) continue
      if (crc32(records.subarray(at, at + CHECKED)) !== records.readUInt32BE(at + CHECKED)) continue
      const id = records.toString('latin1', at, at + ID)
      const twin = this.#offsets.get(id)
      if (twin === undefined || this.#read(twin).time < this.#read(at).time)
        this.#offsets.set(id, at)
    }
  }

  /** A log that cannot be read is an empty one. */
  static async #load(drive: Drive): Promise<VerifyLog> {
    const { own, first } = logPathsOf(drive)
    const path = (await exists(own)) ? own : first
    return new VerifyLog(drive, path, await readFile(path).catch(() => Buffer.alloc(0)))
  }

  /** It knows the last check only of the files that failed, and of `others`. So it is much quicker than `read`. */
  static async readFailures(drive: Drive, others: readonly DriveFile[]): Promise<KnownChecks> {
    const log = await VerifyLog.#load(drive)
    await log.#findRecords((at) => log.#isFailure(log.#read(at)))
    if (log.#offsets.size + others.length === 0) return () => undefined
    const otherIds = new Set(others.map((file) => log.#idOf(file)))
    // Two runs at once can each give a content a record, and the later one counts.
    await log.#findRecords((at) => {
      const id = log.#records.toString('latin1', at, at + ID)
      return log.#offsets.has(id) || otherIds.has(id)
    })
    return (file) => {
      const last = log.lastCheck(file)
      return last && { ...last, hasFailed: log.#isFailure(last) }
    }
  }

  static async read(drive: Drive): Promise<VerifyLog> {
    const { folder } = drive
    const log = await VerifyLog.#load(drive)
    await log.#findRecords()
    const { ino, birthtimeMs } = await onFile(folder, stat(dbFolder(folder)))
    const born = (await onFile(folder, hasBirthTime(dbFolder(folder)))) ? birthtimeMs : 0
    log.#copyIds = {
      byInode: idOf(`copy ${ino} ${born}`),
      withoutInode: idOf(`copy ${await onFile(folder, lastingIdentity(dbFolder(folder)))}`)
    }
    return log
  }

  /** A log travels with a copy of its store. Checks from before this time read another copy's bytes. */
  get validSince(): number {
    const { byInode, withoutInode } = this.#copyIds
    return (this.#last(byInode) ?? this.#last(withoutInode))?.time ?? Infinity
  }

  lastCheck(file: DriveFile): LastCheck | undefined {
    return this.#last(this.#idOf(file))
  }

  /** When a file was last found sound in this copy of the store, or else why there is no such time. */
  lastProof(file: DriveFile): number | 'failed' | 'never' {
    const last = this.lastCheck(file)
    if (last && this.#isFailure(last)) return 'failed'
    // A check that is dated after now was made by a wrong clock.
    const isValid = last?.status === 'ok' && last.time >= this.validSince && last.time <= Date.now()
    return isValid ? last.time : 'never'
  }

  /** A clone need not have taken every file, so what it lacks has not failed. */
  #isFailure({ status, mark }: LastCheck): boolean {
    return status !== 'ok' && !(this.#isClone && status === 'unavailable' && mark !== 'damaged')
  }

  /** The first drive to write verified.log keeps it. Another takes a copy, with any records of its own. */
  async openForWriting(): Promise<void> {
    const owner = this.#last(OWNER)?.time
    if (owner !== this.#tag) {
      if (owner !== undefined) this.#path = this.#ownPath
      for (let at = 0; owner !== undefined && at < this.#end; at += RECORD) this.#unwritten.add(at)
      this.#set(OWNER, { time: this.#tag, status: 'ok' })
    }
    this.#handle = await onFile(
      this.#path,
      open(this.#path, constants.O_WRONLY | constants.O_CREAT)
    )
    if (this.validSince > Date.now()) {
      const id = this.#copyIds[(await keepsInodes(this.#path)) ? 'byInode' : 'withoutInode']
      this.#set(id, { time: Date.now(), status: 'ok' })
    }
    await this.#write()
  }

  /** A failure is written at once, and other results about once a second. */
  readonly note: OnVerified = (files, results) => {
    if (!this.#handle) return
    const time = Date.now()
    let isDue = steadyTime() - this.#written >= WRITE_EVERY_MS
    for (const [at, file] of files.entries()) {
      const outcome = results[at]!
      const { status, damaged } = outcome
      const result = RESULTS.find((known) => known === status)
      // An entry that has rotted is noted, so that the next bounded run takes it first.
      if (!result || (file.problem && !(damaged && file.blob))) continue
      const word = statusWord(outcome)
      this.#set(this.#idOf(file), {
        time,
        status: result,
        mark: MARKS.find((mark) => mark === word)
      })
      isDue ||= result !== 'ok'
    }
    return isDue ? this.#write() : undefined
  }

  /** With `sawAll`, the records of content that is no longer in the drive may be dropped. */
  async close(sawAll: boolean): Promise<void> {
    const handle = this.#handle
    if (!handle) return
    try {
      await this.#write()
      await onFile(this.#path, handle.datasync())
    } finally {
      await handle.close()
    }
    if (!sawAll) return
    // The log is done with, so its records can move up in place.
    let kept = 0
    for (let at = 0; at < this.#end; at += RECORD)
      if (this.#inUse.at(at / RECORD))
        kept += this.#records.copy(this.#records, kept, at, at + RECORD)
    if (kept < this.#end / 2)
      await writeAtomically(this.#path, [this.#records.subarray(0, kept)], { replace: true })
  }

  /** The blocks and what is claimed of them. Equal files in other blocks have to be read for themselves. */
  #idOf(file: DriveFile): string {
    const { blob, size, hashes } = file
    return idOf(
      `${this.#content} ${blob?.blockOffset} ${blob?.blockLength} ${size} ${Object.values(hashes).join()}${this.#placeOf(file)}`
    )
  }

  #last(id: string): LastCheck | undefined {
    const at = this.#offsets.get(id)
    if (at === undefined) return undefined
    this.#inUse.set(at / RECORD, 1)
    return this.#read(at)
  }

  #read(at: number): LastCheck {
    const records = this.#records
    const status = RESULTS[records[at + ID + 6]!] ?? 'unavailable'
    const mark = MARKS[records[at + ID + 7]! - 1]
    return { time: records.readUIntBE(at + ID, 6), status, mark, damaged: mark === 'damaged' }
  }

  #set(id: string, { time, status, mark }: LastCheck): void {
    const at = this.#offsets.get(id) ?? this.#end
    if (at === this.#end) this.#offsets.set(id, at)
    this.#end = Math.max(this.#end, at + RECORD)
    if (this.#end > this.#records.length)
      this.#records = Buffer.concat([this.#records], 2 * this.#end)
    const record = this.#records.subarray(at, at + RECORD)
    record.write(id, 'latin1')
    record.writeUIntBE(time, ID, 6)
    record.set([RESULTS.indexOf(status), mark ? MARKS.indexOf(mark) + 1 : 0], ID + 6)
    record.writeUInt32BE(crc32(record.subarray(0, CHECKED)), CHECKED)
    this.#inUse.set(at / RECORD, 1)
    this.#unwritten.add(at)
  }

  /** Neighbouring records go in one write. */
  async #write(): Promise<void> {
    const offsets = [...this.#unwritten].sort((a, b) => a - b)
    this.#unwritten.clear()
    this.#written = steadyTime()
    for (let first = 0, last = 0; first < offsets.length; first = ++last) {
      while (offsets[last + 1] === offsets[last]! + RECORD) last++
      const start = offsets[first]!
      await onFile(
        this.#path,
        this.#handle!.write(this.#records, start, offsets[last]! + RECORD - start, start)
      )
    }
  }
}
