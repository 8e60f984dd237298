// Which names a disk can hold, and which it takes for the same. The disk itself is asked.
import { mkdir, readdir, realpath, rm, writeFile } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { codeOf, fileError } from '../../util/errors.js'
import { getOrCreate } from '../../util/maps.js'
import { temporaryPath } from '../temporary.js'
import { exists } from './operations.js'
import { IS_WINDOWS } from './paths.js'

/** What Windows refuses: some characters, a final dot or space, and the names of devices. */
const NOT_ON_WINDOWS =
  // eslint-disable-next-line no-control-regex
  /[\x00-\x1f"*:<>?\\|]|[. ]$|^(con|prn|aux|nul|(com|lpt)[\d¹²³]|conin\$|conout\$)(?= *(\.|$))/gi
/** Most disks count bytes, and those of Windows count UTF-16 units. */
const LONGEST = 255
/** Leaves room for an extension and a number. */
const SHORTENED = 200

/** The same for two names that differ only in case or in Unicode form. */
export function withoutCase(name: string): string {
  // Both ways, since ẞ lowers to ß, which raises to SS.
  return name.toLowerCase().toUpperCase().toLowerCase().normalize()
}

/** The same for two names that any disk takes for one. HFS+ also ignores invisible characters. */
export function twinKey(name: string): string {
  if (/^[ -~]*$/.test(name)) return name.toLowerCase()
  return withoutCase(name.replace(/\p{Cf}/gu, ''))
}

/** A name that every disk can hold, with what Windows refuses written as in a URL. */
export function portableName(name: string): string {
  const escaped = name.replace(
    NOT_ON_WINDOWS,
    (text) => `%${text.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}${text.slice(1)}`
  )
  if (Buffer.byteLength(escaped) <= LONGEST) return escaped
  const { read } = new TextEncoder().encodeInto(escaped, new Uint8Array(SHORTENED))
  return `${escaped.slice(0, read)}~${/\.\w{1,10}$/.exec(escaped)?.[0] ?? ''}`
}

/** Whether the system opened this file by the 8.3 alias of another name, such as PROGRA~1. */
export async function isShortAlias(path: string): Promise<boolean> {
  const name = basename(path)
  if (!IS_WINDOWS || !/~\d/.test(name)) return false
  return withoutCase(basename(await realpath(path))) !== withoutCase(name)
}

/** The rules for names in one folder, and in the folders that are made in it. */
export class NameRules {
  readonly #answers = new Map<string, Promise<boolean>>()

  constructor(private readonly folder: string) {}

  /** What the disk cannot hold in this name, in words, if anything. */
  async faultIn(name: string): Promise<string | undefined> {
    if (Buffer.byteLength(name) > LONGEST && !(await this.#canHold(name))) return 'that is so long'
    for (const text of name.match(NOT_ON_WINDOWS) ?? []) {
      const isDevice = text.length > 1
      if (!IS_WINDOWS && (await this.#canHold(isDevice ? text : `a${text}`))) continue
      if (isDevice) return `that Windows keeps for the device ${text.toUpperCase()}`
      return `${'. '.includes(text) ? 'that ends in' : 'with'} ${JSON.stringify(text)}`
    }
    return undefined
  }

  /** Whether the disk takes two names for one. */
  async areTwins(name: string, other: string): Promise<boolean> {
    if (name === other) return true
    return this.#ask(`${name}/${other}`, async (scratch) => {
      await writeFile(join(scratch, name), '')
      return exists(join(scratch, other))
    })
  }

  #canHold(name: string): Promise<boolean> {
    return this.#ask(name, async (scratch) => {
      try {
        await writeFile(join(scratch, name), '')
      } catch (error) {
        if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT') throw error
        return false
      }
      // Linux's FAT drivers drop a final dot in silence.
      return (await readdir(scratch)).some((listed) => withoutCase(listed) === withoutCase(name))
    })
  }

  /** Runs a trial in an empty folder of its own. Few names need one. */
  #ask(question: string, trial: (scratch: string) => Promise<boolean>): Promise<boolean> {
    return getOrCreate(this.#answers, question, async () => {
      const scratch = temporaryPath(this.folder)
      try {
        await mkdir(scratch)
        return await trial(scratch)
      } catch (error) {
        throw fileError(error, this.folder)
      } finally {
        await rm(scratch, { recursive: true, force: true })
      }
    })
  }
}
