// Torrents and PAR2 packets, laid out as their specifications say.
import { createHash } from 'node:crypto'
import bencode from 'bencode'

export const raw = (algorithm, data) => createHash(algorithm).update(data).digest()
export const encode = (value) => Buffer.from(bencode.encode(value))

/** A version 1 torrent of the folder `top`. `more` gives a file other keys. */
export function torrent(files, pieceLength, more = () => ({})) {
  const entries = Object.entries(files).map(([path, content]) => [path, Buffer.from(content)])
  const run = Buffer.concat(entries.map(([, bytes]) => bytes))
  const pieces = []
  for (let at = 0; at < run.length; at += pieceLength)
    pieces.push(raw('sha1', run.subarray(at, at + pieceLength)))
  const listed = entries.map(([path, bytes]) => ({
    path: path.split('/'),
    length: bytes.length,
    ...more(path, bytes)
  }))
  const info = { name: 'top', files: listed, 'piece length': pieceLength }
  return encode({ info: { ...info, pieces: Buffer.concat(pieces) } })
}

function u64(number) {
  const bytes = Buffer.alloc(8)
  bytes.writeBigUInt64LE(BigInt(number))
  return bytes
}

export function packet(type, parts, set = 'set') {
  const body = Buffer.concat(parts)
  const padding = Buffer.alloc(-body.length & 3)
  const kind = Buffer.from(`PAR 2.0\0${type}`.padEnd(16, '\0'))
  const rest = Buffer.concat([raw('md5', set), kind, body, padding])
  return Buffer.concat([Buffer.from('PAR2\0PKT'), u64(32 + rest.length), raw('md5', rest), rest])
}

/** A description of each file, and then the main packet. */
export function parity(files, spell = (path) => Buffer.from(path), set) {
  const described = Object.entries(files).map(([path, content]) => {
    const digests = [path, content, content.slice(0, 16384)].map((data) => raw('md5', data))
    return packet('FileDesc', [...digests, u64(content.length), spell(path)], set)
  })
  const ids = Object.keys(files).map((path) => raw('md5', path))
  return [...described, packet('Main', [u64(4), u64(ids.length).subarray(0, 4), ...ids], set)]
}
