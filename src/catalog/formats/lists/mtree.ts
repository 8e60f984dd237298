// mtree(5), in both its nested and its full-path form.
import { fromBytes, toBytes } from '../../../local/raw-bytes.js'
import type { Format } from '../../format.js'
import { limitError, LIMITS, lineTooLong } from '../../limits.js'
import { toRow, type CatalogRow } from '../../rows.js'
import { parseLines, type LineParser } from '../../text/lines.js'

export const mtree: Format = {
  name: 'mtree',
  syntax: ['text'],
  namesAreBytes: true,
  detect: ({ head }) =>
    /^(#mtree|\/set +\w+=|\.(\/\S*)? +(\w+=\S+ +){0,16}type=(dir|file))/m.test(head),
  read: (reading) => parseLines(reading, new MtreeParser(reading.name))
}

const DEEPEST_FOLDER = 2048

class MtreeParser implements LineParser<CatalogRow> {
  readonly #defaults = new Map<string, string>()
  readonly #folders: string[] = []
  #pending = ''
  #start = 0

  constructor(private readonly name: string) {}

  line(text: string, line: number, rows: CatalogRow[]): void {
    if (!this.#pending && /^\s*(#|$)/.test(text)) return
    if (!this.#pending) this.#start = line
    const continues = text.endsWith('\\') && !text.endsWith('\\\\')
    this.#pending += ` ${continues ? text.slice(0, -1) : text}`
    if (this.#pending.length > LIMITS.line) throw lineTooLong(this.name, this.#start)
    if (continues) return

    const [name, ...words] = this.#pending.trim().split(/[ \t]+/)
    this.#pending = ''
    const keywords = words.map((word) => word.split('=', 2) as [string, string])
    if (name === '/set') for (const [key, value] of keywords) this.#setDefault(key, value)
    else if (name === '/unset') this.#unset(words)
    else if (name === '..') this.#folders.pop()
    else if (name) rows.push(this.#entry(name, new Map([...this.#defaults, ...keywords])))
  }

  end(rows: CatalogRow[]): void {
    if (this.#pending) rows.push({ path: '', line: this.#start, malformed: 'it is cut short' })
  }

  #setDefault(key: string, value: string): void {
    if (/^(type|size|\w{1,12}digest|md5|sha\d{1,3}|rmd160)$/.test(key))
      this.#defaults.set(key, value)
  }

  #unset(keys: readonly string[]): void {
    if (keys.includes('all')) this.#defaults.clear()
    for (const key of keys) this.#defaults.delete(key)
  }

  #entry(written: string, keywords: ReadonlyMap<string, string | undefined>): CatalogRow {
    const name = unvis(written)
    const line = this.#start
    const nested = !name.includes('/')
    const path = (nested ? [...this.#folders, name].join('/') : name).replace(/^\.\//, '')
    const type = keywords.get('type') ?? 'file'
    if (type === 'dir' && nested) this.#folders.push(name)
    if (this.#folders.length > DEEPEST_FOLDER)
      throw limitError(this.name, `has folders more than ${DEEPEST_FOLDER} deep`)
    if (type !== 'file') return { path, line, skipped: type === 'dir' ? 'a folder' : `a ${type}` }
    const digests = [...keywords].map(
      ([key, value]) => [key.replace(/digest$/, ''), value] as const
    )
    return toRow(path, keywords.get('size'), digests, line)
  }
}

// prettier-ignore
const LETTERS: Readonly<Record<string, string>> = { s: ' ', t: '\t', n: '\n', r: '\r', a: '\x07', b: '\b', f: '\f', v: '\v' }

/** Undoes vis(3), which escapes the bytes of a name and not its characters. */
function unvis(name: string): string {
  if (!name.includes('\\')) return name
  const control = (letter: string): number => letter.charCodeAt(0) ^ 0x40
  const bytes = toBytes(name)
    .toString('latin1')
    .replace(/\\([0-7]{3}|M[-^].|\^.|.)/gs, (_, code: string) => {
      if (code.length === 1) return LETTERS[code] ?? code
      if (code[0] === '^') return String.fromCharCode(control(code[1]!))
      if (code[0] !== 'M') return String.fromCharCode(parseInt(code, 8))
      return String.fromCharCode(0x80 | (code[1] === '^' ? control(code[2]!) : code.charCodeAt(2)))
    })
  return fromBytes(Buffer.from(bytes, 'latin1'))
}
