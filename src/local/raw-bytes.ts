// A name is bytes, which need not be UTF-8. As in Python's PEP 383, each byte that is not becomes a
// lone surrogate from U+DC80 to U+DCFF, so two names are equal only if their bytes are.
import { isUtf8 } from 'node:buffer'

const RAW_BYTE = /([\udc80-\udcff])/u
const RAW_BYTES = new RegExp(RAW_BYTE, 'gu')
/** What may be one UTF-8 character, or else one byte, in bytes that were read as Latin-1. */
const SEQUENCE =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g

export function hasRawBytes(text: string): boolean {
  // The first test is free for the usual string, which has one byte for each character.
  return !text.isWellFormed() && RAW_BYTE.test(text)
}

export function fromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  return bytes.toString('latin1').replace(SEQUENCE, (sequence) => {
    const own = Buffer.from(sequence, 'latin1')
    return isUtf8(own) ? own.toString() : String.fromCharCode(...[...own].map((b) => 0xdc00 + b))
  })
}

/** A name that was read as Latin-1. */
export function fromLatin1(text: string): string {
  return /[\x80-\xff]/.test(text) ? fromBytes(Buffer.from(text, 'latin1')) : text
}

export function toBytes(text: string): Buffer {
  const parts = text.split(RAW_BYTE)
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0)) : Buffer.from(part)))
  )
}

/** A path as the file system's functions need it. */
export function onDisk(path: string): string | Buffer {
  return hasRawBytes(path) ? toBytes(path) : path
}

/** The text with U+FFFD for each raw byte, which any program can take. */
export function withoutRawBytes(text: string): string {
  return text.replace(RAW_BYTES, '\ufffd')
}
