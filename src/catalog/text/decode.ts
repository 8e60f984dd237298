import { isUtf8 } from 'node:buffer'
import type Iconv from 'iconv-lite'
import { KiB } from '../../util/bytes.js'
import { invalidArgument } from '../../util/errors.js'
import { peek } from './unpack.js'

const MARKS: readonly (readonly [hex: string, encoding: string])[] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be']
]

let loaded: typeof Iconv | undefined

/** Kept, since it may be asked for on every line. */
export async function loadIconv(): Promise<typeof Iconv> {
  loaded ??= (await import('iconv-lite')).default
  return loaded
}

const asWindows1252 = async (line: Buffer): Promise<string> =>
  (await loadIconv()).decode(line, 'windows-1252')

/** A longer line is decoded in parts. */
const MAX_BUFFERED_LINE = 16 * KiB

export interface DecodeOptions {
  readonly name: string
  readonly encoding?: string
  /** Reads a line that should be UTF-8 and is not. The default takes it for Windows-1252. */
  readonly otherwise?: (line: Buffer) => string | Promise<string>
}

/** Text as people save it. A byte-order mark wins, then `encoding`, then what the bytes show. */
export async function* decodeText(
  chunks: AsyncIterable<Buffer>,
  { name, encoding, otherwise = asWindows1252 }: DecodeOptions
): AsyncGenerator<string, void> {
  const { start, all } = await peek(chunks, 512)
  const first = start.toString('hex', 0, 4)
  const marked = MARKS.find(([hex]) => first.startsWith(hex))?.[1]
  const chosen = marked ?? encoding ?? unmarkedEncoding(start) ?? 'utf-8'

  if (/^utf-?8$/i.test(chosen)) return yield* decodeUtf8(all, otherwise)
  const iconv = await loadIconv()
  const unknown = `"${chosen}" is not a text encoding that we know; try the "encoding" option (--encoding)`
  if (!iconv.encodingExists(chosen)) throw invalidArgument(unknown, name)
  const decoder = iconv.getDecoder(chosen)
  for await (const chunk of all) yield decoder.write(chunk)
  yield decoder.end() ?? ''
}

function unmarkedEncoding(start: Buffer): string | undefined {
  const sample = start.subarray(0, 512)
  const zeros = (parity: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length
  if (zeros(1) > sample.length / 4 && zeros(0) < sample.length / 8) return 'utf-16le'
  if (zeros(0) > sample.length / 4 && zeros(1) < sample.length / 8) return 'utf-16be'
  // A declaration that can be read as single bytes is not in UTF-16, whatever it says.
  const declared = /^<\?xml[^>]*encoding=["']([\w.-]+)/.exec(sample.toString('latin1'))?.[1]
  return declared && !/^(utf|us-ascii)/i.test(declared) ? declared : undefined
}

/** Lists grow over the years, by several tools, so each line is UTF-8 or not by itself. */
async function* decodeUtf8(
  chunks: AsyncIterable<Buffer>,
  otherwise: NonNullable<DecodeOptions['otherwise']>
): AsyncGenerator<string, void> {
  async function decode(bytes: Buffer): Promise<string> {
    if (isUtf8(bytes)) return bytes.toString()
    let text = ''
    for (const line of bytes.toString('latin1').split(/(?<=\n)/)) {
      const own = Buffer.from(line, 'latin1')
      text += isUtf8(own) ? own.toString() : await otherwise(own)
    }
    return text
  }

  let rest: Buffer = Buffer.alloc(0)
  let first = true
  for await (const chunk of chunks) {
    let bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk
    if (first && bytes.toString('hex', 0, 3) === 'efbbbf') bytes = bytes.subarray(3)
    first = false
    const end = wholeLines(bytes) ?? wholeCharacters(bytes)
    rest = bytes.subarray(end)
    yield await decode(bytes.subarray(0, end))
  }
  yield await decode(rest)
}

/** The length of `bytes` without a last line that goes on in the next chunk, unless that is long. */
function wholeLines(bytes: Buffer): number | undefined {
  const end = bytes.lastIndexOf('\n') + 1
  return bytes.length - end < MAX_BUFFERED_LINE ? end : undefined
}

/** The length of `bytes` without a last character that may go on in the next chunk. */
function wholeCharacters(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3); at--) {
    if (bytes[at]! < 0x80) break
    if (bytes[at]! >= 0xc0) return at
  }
  return bytes.length
}
