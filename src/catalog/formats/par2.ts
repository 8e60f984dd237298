// Parity Volume Set 2.0. Any file of a set describes all the files that the set protects.
import { loadEngines } from '../../hash/hasher.js'
import { fromBytes } from '../../local/raw-bytes.js'
import type { Format } from '../format.js'
import { catalogError, LIMITS } from '../limits.js'
import { exactRow, faultRow, rowBatches, type CatalogRow } from '../rows.js'
import { unpack } from '../text/unpack.js'

const MAIN = 'PAR 2.0\0Main\0\0\0\0'
const DESCRIPTION = 'PAR 2.0\0FileDesc'
const UNICODE_NAME = 'PAR 2.0\0UniFileN'
const ID = 16
/** Where the fields of a file description start. It has the md5 of the first 16 KiB at 32. */
const AT = { md5: 16, size: 48, name: 56 }
/** In a main packet, after the slice size and a count. */
const IDS_AT = 12
const ADVICE = 'use another .par2 file of the set'

export const par2: Format = {
  name: 'par2',
  syntax: ['binary'],
  namesAreBytes: true,
  detect: ({ head, fileName }) =>
    head.startsWith(MAGIC) || (/\.par2$/i.test(fileName) && head.includes(MAGIC)),

  async *read({ input, name, note }) {
    const set = new RecoverySets()
    const onDamage = (): void => note('some of its packets are damaged, and were passed over')
    for await (const packet of readPackets(unpack(input.read(), name), name, onDamage))
      set.add(packet)
    yield* set.rows()
  }
}

/** Packets repeat, and come in any order. Files are known by their set's id and their own. */
class RecoverySets {
  readonly #files = new Map<string, { path: string; size: number; md5: string }>()
  readonly #unicodeNames = new Map<string, string>()
  readonly #expected = new Set<string>()
  readonly #hasMain = new Map<string, boolean>()

  add({ type, set, body }: Packet): void {
    const idAt = (start: number): string => set + body.toString('hex', start, start + ID)
    this.#hasMain.set(set, type === MAIN || (this.#hasMain.get(set) ?? false))
    if (type === MAIN)
      for (let at = IDS_AT; at < body.length; at += ID) this.#expected.add(idAt(at))
    if (type === UNICODE_NAME)
      this.#unicodeNames.set(idAt(0), unpadded(body.toString('utf16le', ID)))
    if (type !== DESCRIPTION || body.length <= AT.name) return
    this.#files.set(idAt(0), {
      path: unpadded(fromBytes(body.subarray(AT.name))),
      size: Number(body.readBigUInt64LE(AT.size)),
      md5: body.toString('hex', AT.md5, AT.md5 + 16)
    })
  }

  *rows(): Generator<CatalogRow[]> {
    // The order of the packets is that of the ids, which means nothing to a reader.
    const files = [...this.#files].sort(([, a], [, b]) => (a.path < b.path ? -1 : 1))
    yield* rowBatches(files, ([id, { path, size, md5 }]) =>
      exactRow(this.#unicodeNames.get(id) || path, size, [['md5', md5]])
    )
    const lost = [...this.#expected].filter((id) => !this.#files.has(id)).length
    if (lost > 0)
      yield [faultRow('', `it has lost the description of ${lost} of its files; ${ADVICE}`)]
    if (this.#hasMain.size === 0 || [...this.#hasMain.values()].includes(false))
      yield [faultRow('', `it has lost its main packet, so it may lack files too; ${ADVICE}`)]
  }
}

function unpadded(name: string): string {
  return name.split('\0', 1)[0]!
}

const MAGIC = 'PAR2\0PKT'
/** Where the fields of a packet's header start. Its md5 is of everything from `set` on. */
const HEADER = { length: 8, md5: 16, set: 32, type: 48, body: 64 }
const MAX_DAMAGED = 1000

interface Packet {
  readonly type: string
  /** The id of its recovery set, in hex. */
  readonly set: string
  readonly body: Buffer
}

/** The intact packets that list files. Each is searched for, since a length may be damaged. */
async function* readPackets(
  chunks: AsyncIterable<Buffer>,
  name: string,
  onDamage: () => void
): AsyncGenerator<Packet> {
  const md5 = await loadEngines(['md5'])
  let bytes: Buffer = Buffer.alloc(0)
  let offset = 0
  let damaged = 0
  /** Recovery data can hold the packets of another set, if that was among the protected files. */
  let outer = { set: '', end: 0 }

  function* scan(isLast: boolean): Generator<Packet, number> {
    for (let from = 0; ;) {
      const at = bytes.indexOf(MAGIC, from)
      if (at < 0) return Math.max(from, bytes.length - MAGIC.length)
      if (at + HEADER.body > bytes.length) return at
      const length = Number(bytes.readBigUInt64LE(at + HEADER.length))
      const set = bytes.toString('hex', at + HEADER.set, at + HEADER.type)
      const type = bytes.toString('latin1', at + HEADER.type, at + HEADER.body)
      from = at + MAGIC.length
      if (offset + at < outer.end && set !== outer.set) continue
      if (type === 'PAR 2.0\0RecvSlic') outer = { set, end: offset + at + length }
      if (![MAIN, DESCRIPTION, UNICODE_NAME].includes(type)) continue

      const isPlausible = length >= HEADER.body && length <= LIMITS.packet
      if (isPlausible && at + length > bytes.length && !isLast) return at
      const packet = bytes.subarray(at, at + (isPlausible ? length : HEADER.body))
      const digest = md5.digest(packet.subarray(HEADER.set)).md5
      if (isPlausible && digest === packet.toString('hex', HEADER.md5, HEADER.set)) {
        yield { type, set, body: packet.subarray(HEADER.body) }
        from = at + packet.length
      } else if (++damaged > MAX_DAMAGED) {
        throw catalogError(name, 'is damaged throughout; use another .par2 file of the set')
      } else onDamage()
    }
  }

  for await (const chunk of chunks) {
    bytes = Buffer.concat([bytes, chunk])
    const scanned = yield* scan(false)
    bytes = bytes.subarray(scanned)
    offset += scanned
  }
  yield* scan(true)
}
