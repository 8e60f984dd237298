import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { KiB } from '../bytes.js'
import { messageOf, RunError } from '../errors.js'

const WRITE_BYTES = 256 * KiB
const READ_BYTES = 2 * KiB
const NEWLINE = 0x0a

const unreachable = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor))

/**
 * Lines in a temporary file. The file has no name, so it goes with this object or with the process.
 * Calls block, since the system's cache answers them in a microsecond.
 */
export class ScratchFile {
  #descriptor: number | undefined
  /** The lines that are not written yet, and where in the file they will start. */
  #tail = Buffer.allocUnsafe(WRITE_BYTES)
  #tailLength = 0
  #tailStart = 0
  /** The bytes that were read last, which often hold the next line too. */
  #block = Buffer.allocUnsafe(READ_BYTES)
  #blockLength = 0
  #blockStart = 0

  /** Gives the position of the line, which must hold no newline. */
  append(line: string): number {
    const mostBytes = 3 * line.length + 1
    if (this.#tailLength + mostBytes > this.#tail.length) this.#flush()
    if (mostBytes > this.#tail.length) this.#tail = Buffer.allocUnsafe(mostBytes)
    const position = this.#tailStart + this.#tailLength
    this.#tailLength += this.#tail.write(line, this.#tailLength)
    this.#tail[this.#tailLength++] = NEWLINE
    return position
  }

  lineAt(position: number): string {
    if (position >= this.#tailStart)
      return lineIn(this.#tail, position - this.#tailStart, this.#tailLength)!
    for (;;) {
      const line = lineIn(this.#block, position - this.#blockStart, this.#blockLength)
      if (line !== undefined) return line
      const isTooShort = position === this.#blockStart && this.#blockLength > 0
      if (isTooShort) this.#block = Buffer.allocUnsafe(2 * this.#block.length)
      this.#blockLength = 0
      this.#blockStart = position
      this.#blockLength = this.#withFile((file) =>
        readSync(file, this.#block, 0, this.#block.length, position)
      )
    }
  }

  #flush(): void {
    this.#withFile((file) => writeFileSync(file, this.#tail.subarray(0, this.#tailLength)))
    this.#tailStart += this.#tailLength
    this.#tailLength = 0
  }

  #withFile<T>(use: (descriptor: number) => T): T {
    try {
      if (this.#descriptor === undefined) {
        const path = join(tmpdir(), `hyperdrive-hashes-${crypto.randomUUID()}.tmp`)
        this.#descriptor = openSync(path, 'wx+', 0o600)
        unreachable.register(this, this.#descriptor)
        unlinkSync(path)
      }
      return use(this.#descriptor)
    } catch (error) {
      const reason = `so many files need room for a temporary list (${messageOf(error)}); set TMPDIR, or on Windows TEMP, to a folder with free space`
      throw new RunError('IO_ERROR', reason, { path: tmpdir(), cause: error })
    }
  }
}

function lineIn(bytes: Buffer, start: number, length: number): string | undefined {
  const end = start >= 0 && start < length ? bytes.indexOf(NEWLINE, start) : -1
  return end >= 0 && end < length ? bytes.toString('utf8', start, end) : undefined
}
