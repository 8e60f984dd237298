// Finds the packets in a PAR2 file. It searches for each, since a damaged length could hide the rest.
import { loadEngines } from '../../../hash/hasher.js'
import { catalogError, LIMITS } from '../../limits.js'

export const MAGIC = 'PAR2\0PKT'
/** Where the fields of a packet's header start. Its md5 is of everything from `set` on. */
const AT = { length: 8, md5: 16, set: 32, type: 48, body: 64 }
const MAX_DAMAGED = 1000

export interface Packet {
  readonly type: string
  /** The id of its recovery set, in hex. */
  readonly set: string
  readonly body: Buffer
}

interface PacketOptions {
  readonly name: string
  readonly types: readonly string[]
  readonly onDamage: () => void
}

/** The intact packets of the wanted types. */
export async function* readPackets(
  chunks: AsyncIterable<Buffer>,
  { name, types, onDamage }: PacketOptions
): AsyncGenerator<Packet> {
  const md5 = await loadEngines(['md5'])
  let bytes: Buffer = Buffer.alloc(0)
  let [offset, damaged] = [0, 0]
  /** Recovery data can hold the packets of another set, if that was among the protected files. */
  let outer = { set: '', end: 0 }

  function* scan(isLast: boolean): Generator<Packet, number> {
    for (let from = 0; ;) {
      const at = bytes.indexOf(MAGIC, from)
      if (at < 0) return Math.max(from, bytes.length - MAGIC.length)
      if (at + AT.body > bytes.length) return at
      const length = Number(bytes.readBigUInt64LE(at + AT.length))
      const set = bytes.toString('hex', at + AT.set, at + AT.type)
      const type = bytes.toString('latin1', at + AT.type, at + AT.body)
      from = at + MAGIC.length
      if (offset + at < outer.end && set !== outer.set) continue
      if (type === 'PAR 2.0\0RecvSlic') outer = { set, end: offset + at + length }
      if (!types.includes(type)) continue

      const isPlausible = length >= AT.body && length <= LIMITS.packet
      if (isPlausible && at + length > bytes.length && !isLast) return at
      const packet = bytes.subarray(at, at + (isPlausible ? length : AT.body))
      const digest = md5.digest(packet.subarray(AT.set)).md5
      if (isPlausible && digest === packet.toString('hex', AT.md5, AT.set)) {
        yield { type, set, body: packet.subarray(AT.body) }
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
