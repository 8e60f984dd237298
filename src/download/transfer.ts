// Brings one file's bytes into its part file: mirrors, resuming and hashing.
import { createHash } from 'node:crypto'
import { hasDigest } from '../catalog/rows.js'
import { needsSize } from '../hash/algorithms.js'
import { mismatchError } from '../hash/hashes.js'
import { StreamHasher } from '../hash/stream-hasher.js'
import { readFile } from '../local/pipeline/read.js'
import { KiB } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import { shown } from '../web/address.js'
import type { Answer, Response, WebClient } from '../web/client.js'
import { digestHeaders, redirectDigests } from '../web/digest-headers.js'
import {
  cutError,
  isTransient,
  isWebPage,
  partialError,
  WebError,
  webPageError
} from '../web/failures.js'
import { extentOf, lastModified, strongValidatorOf, validatorOf } from '../web/range-headers.js'
import { withRetries } from '../web/retry.js'
import type { PartFile } from './part-file.js'
import { algorithmsFor, isCheckable, isDisproof, localContent, prove, type Proof } from './prove.js'
import type { Wanted } from './wanted.js'

export interface TransferTask {
  readonly signal: AbortSignal
  /** Told how many bytes are still to come, whenever an answer says so. */
  readonly onLength: (count: number) => void
  /** Told of each chunk. It may make the transfer wait. */
  readonly onBytes: (count: number) => Promise<void> | undefined
}

export interface Arrival extends Proof {
  readonly mtime: number | undefined
}

/** A smaller file is not worth a second file that says which version it is. */
const TAGGED_SIZE = 64 * KiB
const PACKED_NAME = /(\.(t?gz|svgz|br|zst)|\.Z)$/i
const PAGE_NAME = /\.([sx]?html?|php|aspx?|jsp)$/i

function isPageFor(path: string, { headers }: Pick<Answer, 'headers'>, body?: Buffer): boolean {
  return !PAGE_NAME.test(path) && isWebPage(headers, body)
}

export class Transfer {
  #hasher!: StreamHasher
  /** Whether the bytes have come in more than one answer, and so may be of two files. */
  #isPieced: boolean
  #isPage = false
  #lastModified: number | undefined

  private constructor(
    private readonly web: WebClient,
    private wanted: Wanted,
    private readonly part: PartFile,
    private readonly task: TransferTask
  ) {
    this.#isPieced = part.size > 0
    this.#newHasher()
  }

  /** Ends with the wanted bytes in `part`. Bytes that have been proved wrong do not stay in it. */
  static async run(
    web: WebClient,
    wanted: Wanted,
    part: PartFile,
    task: TransferTask
  ): Promise<Arrival> {
    const transfer = new Transfer(web, wanted, part, task)
    try {
      await transfer.#catchUp()
      return await transfer.#fromAnyMirror()
    } finally {
      transfer.#hasher.close()
    }
  }

  async #catchUp(): Promise<void> {
    if (this.part.size > (this.wanted.size ?? Infinity)) await this.#startAgain()
    if (this.part.size === 0) return
    for await (const chunk of readFile(await this.part.asFile(), { signal: this.task.signal }))
      await this.#hasher.update(chunk)
  }

  /** Each round tries the mirrors in order, without those that have failed for good. */
  async #fromAnyMirror(): Promise<Arrival> {
    const { urls } = this.wanted
    const failures = new Map<URL, HashesError>()
    const round = async (): Promise<Arrival> => {
      for (const url of urls.filter(
        (url) => !failures.has(url) || isTransient(failures.get(url))
      )) {
        try {
          return await this.#from(url)
        } catch (error) {
          if (!(error instanceof WebError || isDisproof(error))) throw error
          failures.set(url, error as HashesError)
        }
      }
      const all = [...failures.values()]
      // A mirror that lacks the file says the least about it.
      const telling = all.find(isDisproof) ?? all.find(({ code }) => code !== 'NOT_FOUND')
      throw all.find(isTransient) ?? telling ?? all[0]!
    }
    const { signal } = this.task
    const progress = (): number => this.part.size
    return withRetries(round, { retries: this.web.retries, signal, progress })
  }

  async #from(url: URL): Promise<Arrival> {
    const { part } = this
    // With nothing to check the whole by, only the server's word can join two pieces.
    if (!isCheckable(this.wanted) && !this.#validatorFor(url)) await this.#startAgain()
    const isWhole = part.size > 0 && part.size === this.wanted.size
    if (!isWhole && !(await this.#receive(url))) {
      await this.#startAgain()
      return this.#from(url)
    }
    try {
      return await this.#accept(url)
    } catch (error) {
      if (!(error instanceof WebError || isDisproof(error))) throw error
      const [wasPieced, wasPage] = [this.#isPieced, this.#isPage]
      await this.#startAgain()
      if (wasPieced) return this.#from(url)
      throw wasPage ? webPageError(url, 'file') : error
    }
  }

  /** False if the server's file does not go on from the bytes that we have. */
  async #receive(url: URL): Promise<boolean> {
    const { part, task } = this
    const offset = part.size
    const validator = this.#validatorFor(url)
    const range = { range: `bytes=${offset}-`, ...(validator && { 'if-range': validator }) }
    let response: Response
    try {
      response = await this.web.request(url, {
        headers: offset > 0 ? range : {},
        signal: task.signal
      })
    } catch (error) {
      if (offset === 0 || !(error instanceof WebError) || error.httpStatus !== 416) throw error
      // We have as much as there is. If that can be checked, it may be the file.
      this.#isPieced = true
      return isCheckable(this.wanted)
    }

    const { start, total } = extentOf(response)
    const isOtherVersion =
      validator !== undefined && (validatorOf(response) ?? validator) !== validator
    // Without the whole length or a digest, nothing would show that a piece is the last.
    const mayEndEarly = response.status === 206 && total === undefined && !isCheckable(this.wanted)
    if (mayEndEarly || (start !== 0 && (start !== offset || isOtherVersion))) {
      response.discard()
      if (offset > 0) return false
      throw partialError(url)
    }

    let hasBegun = false
    for await (const chunk of response.body) {
      if (!hasBegun) await this.#begin(url, response, chunk)
      hasBegun = true
      if (part.size + chunk.length > (this.wanted.size ?? Infinity)) throw await this.#tooLong(url)
      await part.append(chunk)
      await this.#hasher.update(chunk)
      await task.onBytes(chunk.length)
    }
    if (!hasBegun) await this.#begin(url, response, Buffer.alloc(0))
    if (part.size > (total ?? Infinity)) {
      if (offset > 0) return false
      await this.#startAgain()
      throw partialError(url)
    }
    // A body with neither a length nor chunks ends when the connection does, even if that was cut.
    const isFramed = response.status !== 206 && 'transfer-encoding' in response.headers
    if (part.size < (total ?? (isFramed || this.#isPage ? 0 : (this.wanted.size ?? 0))))
      throw cutError(url)
    return true
  }

  /** Looks at the start of a body before it may take the place of the bytes that we have. */
  async #begin(url: URL, response: Response, first: Buffer): Promise<void> {
    const { part, wanted } = this
    const { start, total } = extentOf(response)
    const isPage = start === 0 && isPageFor(wanted.path, response, first)
    const isWrongSize = total !== undefined && total !== (wanted.size ?? total)
    const isExpiredSession =
      (total ?? 0) < part.size && isPageFor(wanted.path, { headers: {} }, first)
    if (isPage && (isWrongSize || isExpiredSession)) throw webPageError(url, 'file')
    if (start === 0) this.#noteEncoding(url, response)
    if (isWrongSize)
      throw mismatchError(shown(url), { algorithm: 'size', expected: wanted.size!, actual: total })

    if (wanted.advertised) {
      // A sign-in page can have a true digest of itself.
      const isMarkup = isPage && /^\s*</.test(first.toString('utf8', 0, 512))
      const hashes = redirectDigests(response) ?? (isMarkup ? {} : digestHeaders(response))
      if (isMarkup || hasDigest({ hashes })) this.wanted = { ...wanted, advertised: { hashes } }
    }
    this.#lastModified = lastModified(response)
    this.#isPieced = start > 0
    if (start === 0) {
      await this.#startAgain()
      this.#isPage = isPage
      const validator = strongValidatorOf(response)
      part.tag = validator && tagPrefix(url) + validator
      if ((total ?? Infinity) > TAGGED_SIZE) await part.saveTag()
    }
    if (total !== undefined) this.task.onLength(total - start)
  }

  #noteEncoding(url: URL, { headers }: Answer): void {
    const encoding = headers['content-encoding'] ?? 'identity'
    if (encoding === 'identity' || PACKED_NAME.test(this.wanted.path)) return
    this.web.options.onNote?.(
      `${shown(url)}: the server packed it with ${encoding} unasked, and it is taken as sent; for the unpacked file, use curl --compressed and run check`
    )
  }

  async #accept(url: URL): Promise<Arrival> {
    const { wanted } = this
    // A page that has the recorded size is most likely the file.
    if (this.#isPage && !isCheckable(wanted) && wanted.size === undefined)
      throw webPageError(url, 'file')
    const [{ hashes }, file] = await Promise.all([this.#hasher.digest(), this.part.asFile()])
    const proof = await prove(shown(url), wanted, localContent(file, hashes, this.task.signal))
    return { ...proof, mtime: wanted.mtime ?? this.#lastModified }
  }

  async #tooLong(url: URL): Promise<HashesError> {
    const isPage = this.#isPage
    await this.#startAgain()
    if (isPage) return webPageError(url, 'file')
    const { size: expected } = this.wanted
    const reason = `is longer than its recorded ${expected} bytes, and was cut off; tell its publisher`
    return new HashesError('HASH_MISMATCH', reason, {
      path: shown(url),
      algorithm: 'size',
      expected
    })
  }

  async #startAgain(): Promise<void> {
    await this.part.empty()
    this.#hasher.close()
    this.#newHasher()
    this.#isPieced = this.#isPage = false
  }

  #newHasher(): void {
    const { size } = this.wanted
    const names = algorithmsFor(this.wanted).filter(
      (name) => size !== undefined || !needsSize(name)
    )
    this.#hasher = new StreamHasher(names, { size })
  }

  #validatorFor(url: URL): string | undefined {
    const { tag } = this.part
    const validator = tag?.startsWith(tagPrefix(url)) ? tag.slice(tagPrefix(url).length) : ''
    return /^[ -~]+$/.test(validator) ? validator : undefined
  }
}

/** A validator holds for one address only. That is hashed, since its query may be a secret. */
function tagPrefix({ href }: URL): string {
  return `${createHash('sha256').update(href).digest('hex')} `
}
