// Files of OpenPGP keys or signatures, cut into packets: RFC 9580, sections 4.2 and 6.2.
// OpenPGP.js reads only a file's first armoured block, and gives up on a block over one packet.
import { readFile, stat } from 'node:fs/promises'
import { MiB } from '../../util/bytes.js'
import { invalidArgument, onFile } from '../../util/errors.js'

export interface Packet {
  readonly tag: number
  readonly body: Buffer
}

export const TAG = {
  signature: 2,
  secretKey: 5,
  publicKey: 6,
  secretSubkey: 7,
  user: 13,
  publicSubkey: 14,
  /** Ours, for the bytes of a block that are no packets. */
  damaged: -1
} as const

const VERSIONED: number[] = [TAG.signature, TAG.secretKey, TAG.publicKey]
const LINE_ENDS = Buffer.from('\r\n')
const LARGEST_FILE = 64 * MiB

export async function readSmallFile(path: string): Promise<Buffer> {
  if ((await onFile(path, stat(path))).size > LARGEST_FILE)
    throw invalidArgument('is over 64 MiB, too large for a key or a signature', path)
  return onFile(path, readFile(path))
}

/** The packets of each armoured block, and of each binary one. `cat` makes files that have both. */
export function packetBlocks(bytes: Buffer): Packet[][] {
  const text = bytes.toString(bytes[0] === 0xff ? 'utf16le' : 'latin1')
  const [before, ...armoured] = text.split(/-----BEGIN PGP [A-Z ]+-----/)
  const blocks = [binaryIn(before!)]
  for (const block of armoured) {
    const [inside, after = ''] = block.split(/-----END PGP [A-Z ]*-*/)
    blocks.push(packetsIn(unarmour(inside!)), binaryIn(after))
  }
  return blocks.filter((packets) => packets.length > 0)
}

/** Nothing, if it is prose. */
function binaryIn(text: string): Packet[] {
  const packets = packetsIn(Buffer.from(text, 'latin1'))
  // Each of these packets starts with its version.
  const isOpenPgp = ({ tag, body }: Packet): boolean => VERSIONED.includes(tag) && body[0]! <= 6
  return packets.some(isOpenPgp) ? packets : []
}

/** Mail and editors indent or quote blocks, and lose blank lines. The checksum is optional, and not read. */
function unarmour(block: string): Buffer {
  const data = block
    .split(/[\r\n]+/)
    .map((line) => line.replace(/^[\s>]+/, '').trimEnd())
    .filter((line) => /^[a-z\d+/]+=*(=.{4})?$/i.test(line))
  return Buffer.from(data.join('').split('=', 1)[0]!, 'base64')
}

function packetsIn(bytes: Buffer): Packet[] {
  const packets: Packet[] = []
  for (let rest = bytes; rest.length > 0;) {
    // Joined files may have a line break between them.
    if (LINE_ENDS.includes(rest[0]!)) {
      rest = rest.subarray(1)
      continue
    }
    const [tag, start, length] = headerOf(rest) ?? []
    if (tag === undefined || start! + length! > rest.length)
      return [...packets, { tag: TAG.damaged, body: rest }]
    packets.push({ tag, body: rest.subarray(start, start! + length!) })
    rest = rest.subarray(start! + length!)
  }
  return packets
}

function headerOf(bytes: Buffer): [tag: number, start: number, length: number] | undefined {
  // Padded, so that a header that is cut short gives a packet that is too long.
  const header = Buffer.concat([bytes.subarray(0, 6)], 6)
  const [first, second] = [header[0]!, header[1]!]
  if (first < 0x80) return undefined
  if (first < 0xc0) {
    const [tag, width] = [(first >> 2) & 15, 1 << (first & 3)]
    return width === 8 ? [tag, 1, bytes.length - 1] : [tag, 1 + width, header.readUIntBE(1, width)]
  }
  const tag = first & 63
  if (second < 192) return [tag, 2, second]
  if (second < 224) return [tag, 3, ((second - 192) << 8) + header[2]! + 192]
  // Lengths in parts are only for messages.
  return second === 255 ? [tag, 6, header.readUInt32BE(2)] : undefined
}

/** The signature packets in a file. */
export function signaturesIn(bytes: Buffer): Buffer[] {
  const packets = packetBlocks(bytes).flat()
  return packets.filter(({ tag }) => tag === TAG.signature).map(({ body }) => body)
}
