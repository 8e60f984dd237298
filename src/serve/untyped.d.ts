declare module 'compress-commons' {
  import { Transform, type Readable } from 'node:stream'

  export class ZipArchiveEntry {
    constructor(name: string)
    name: string
    setMethod(method: number): void
    setTime(time: Date): void
    setUnixMode(mode: number): void
    getExtra(): Buffer
    setExtra(extra: Buffer): void
  }

  export class ZipArchiveOutputStream extends Transform {
    entry(
      entry: ZipArchiveEntry,
      content: Buffer | Readable,
      done: (error: Error | null) => void
    ): void
    finish(): void
  }
}
