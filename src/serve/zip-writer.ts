// A zip as a stream of bytes, written by compress-commons. Nothing is compressed.
import { ZipArchiveEntry, ZipArchiveOutputStream } from 'compress-commons'
import { once } from 'node:events'
import { PassThrough } from 'node:stream'
import { finished } from 'node:stream/promises'
import { promisify } from 'node:util'

export interface Member {
  readonly name: string
  readonly modified: Date
  readonly isExecutable: boolean
  readonly content: Buffer | AsyncIterable<Uint8Array>
}

const STORED = 0
/** The library writes each field by itself, and the whole directory at once, so they are joined as they come. */
const MOST_PIECES = 1000

/** If a member fails, so does this, and the directory that makes it a zip is never written. */
export async function* zipOf(members: AsyncIterable<Member>): AsyncGenerator<Buffer> {
  const zip = new ZipArchiveOutputStream()
  const add = promisify(zip.entry.bind(zip))
  const pieces: Buffer[] = []
  const joined: Buffer[] = []
  const join = (): number => joined.push(Buffer.concat(pieces.splice(0)))
  zip.on('data', (piece: Buffer) => pieces.push(piece) === MOST_PIECES && join())
  function written(): Buffer[] {
    if (pieces.length > 0) join()
    return joined.splice(0)
  }

  // Content goes in only as fast as the output is taken.
  for await (const member of members) {
    const { content } = member
    if (Buffer.isBuffer(content)) await add(entryFor(member), content)
    else {
      const input = new PassThrough()
      const adding = add(entryFor(member), input)
      for await (const chunk of content) {
        if (!input.write(chunk)) await once(input, 'drain')
        yield* written()
      }
      input.end()
      await adding
    }
    yield* written()
  }
  zip.finish()
  await finished(zip)
  yield* written()
}

/** Past 4 GiB the library sets its Zip64 field in the place of any other, which would lose the time. */
class Entry extends ZipArchiveEntry {
  override setExtra(field: Buffer): void {
    super.setExtra(Buffer.concat([field, this.getExtra()]))
  }
}

function entryFor({ name, modified, isExecutable }: Member): ZipArchiveEntry {
  const entry = new Entry(name)
  // The library would take the start of `12:30.txt` for a drive letter, and drop it. A real one, as in
  // `C:/a`, would lead out of the folder that the zip is unpacked into on Windows.
  entry.name = /^[a-z]:/i.test(name) ? `./${name}` : name
  entry.setMethod(STORED)
  entry.setUnixMode(isExecutable ? 0o755 : 0o644)
  entry.setTime(modified)
  const seconds = Math.floor(modified.getTime() / 1000)
  if (seconds < 2 ** 32) entry.setExtra(extendedTimestamp(seconds))
  return entry
}

/** Info-ZIP's field 0x5455. A zip's own time has no zone, counts in twos of seconds, and starts in 1980. */
function extendedTimestamp(seconds: number): Buffer {
  const field = Buffer.from([0x55, 0x54, 5, 0, 1, 0, 0, 0, 0])
  field.writeUInt32LE(seconds, 5)
  return field
}
