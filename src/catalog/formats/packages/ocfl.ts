// The inventory of an OCFL object, versions 1.0 and 1.1.
import { findAlgorithm } from '../../../hash/algorithms.js'
import type { SpooledInput } from '../../../local/spooled-input.js'
import { addTo } from '../../../util/maps.js'
import type { Format, Reading } from '../../format.js'
import { catalogError } from '../../limits.js'
import { digestFileRow, Links, partOfCatalog } from '../../links.js'
import { below } from '../../paths.js'
import { exactRow, faultRow, quote, rowBatches, type CatalogRow } from '../../rows.js'
import { headOf } from '../../text/catalog-text.js'
import { isJsonWith, readValues } from '../../text/json.js'

const INVENTORY = 'inventory.json'
/** `state` gives no stored path. It is streamed so that the parser does not keep it. */
const PARTS = ['$.digestAlgorithm', '$.manifest.*', '$.fixity.*.*', '$.versions.*.state.*']
const SCOPE = "its files' fixity is checked; the structure of the OCFL object is not validated"

/** A digest, and the fixity block's algorithm. The manifest's algorithm may come last of all. */
type Claim = readonly [algorithm: string | undefined, digest: string]

export const ocfl: Format = {
  name: 'ocfl',
  syntax: ['json'],
  inFolder: [INVENTORY],
  detect: ({ head, fileName }) =>
    isJsonWith(head, /"digestAlgorithm"\s*:|"https?:[\\/]+ocfl\.io[^"]{1,30}#inventory"/) ||
    (fileName === INVENTORY && isJsonWith(head, /"(fixity|manifest)"\s*:\s*\{/)),

  async *read(reading) {
    reading.note(SCOPE)
    const claims = new Map<string, Claim[]>()
    let algorithm: unknown
    for await (const values of readValues(reading, PARTS, (value, keys) => ({ value, keys }))) {
      const malformed: CatalogRow[] = []
      for (const { keys, value } of values) {
        const part = keys[0]
        const digest = String(keys.at(-1))
        if (part === 'digestAlgorithm') algorithm = value
        if (part !== 'manifest' && part !== 'fixity') continue
        const claim = [part === 'fixity' ? String(keys[1]) : undefined, digest] as const
        if (isListOfPaths(value)) for (const path of value) addTo(claims, path, claim)
        else malformed.push({ path: '', malformed: `${quote(digest)} has no list of paths` })
      }
      yield malformed
    }
    if (typeof algorithm !== 'string')
      throw catalogError(reading.name, 'names no digestAlgorithm; restore it from a copy')
    yield* rowBatches(claims, ([path, own]) => fileRow(path, own, algorithm, reading))
    yield* objectRows(reading, algorithm)
  }
}

function isListOfPaths(value: unknown): value is string[] {
  const isPath = (path: unknown): boolean => typeof path === 'string' && path !== ''
  return Array.isArray(value) && value.length > 0 && value.every(isPath)
}

function fileRow(path: string, claims: Claim[], usual: string, { note }: Reading): CatalogRow {
  // Extension 0009 lists sizes as if they were digests.
  const size = claims.find(([algorithm]) => algorithm === 'size')?.[1]
  const digests = claims
    .filter(([algorithm]) => algorithm !== 'size')
    .map(([algorithm = usual, digest]) => [algorithm, digest] as const)
  for (const [algorithm] of digests)
    if (!findAlgorithm(algorithm)) note(`its ${algorithm} digests are not checked: we lack that`)
  return exactRow(path, size, digests)
}

/** Checks the inventory, and each version's copy of it, against the digest file beside it. */
async function* objectRows(reading: Reading, algorithm: string): AsyncGenerator<CatalogRow[]> {
  const links = new Links(reading.folder, reading.options)
  const names = await links.namesIn('')
  const declarations = names.filter((name) => name.startsWith('0=ocfl_object_'))
  const own = `${reading.fileName}.${algorithm}`
  const isInObject = declarations.length > 0 && reading.fileName === INVENTORY
  if (isInObject || names.includes(own)) yield* sidecarRows(links, own, reading.input)
  else reading.note(`${own} is not beside it, so the inventory itself was not checked`)
  if (!isInObject) return

  yield declarations.map(partOfCatalog)
  for (const version of names.filter((name) => /^v\d+$/.test(name))) {
    const inside = await links.namesIn(version)
    const sidecar = inside.find((name) => /^inventory\.json\.sha\d+$/.test(name))
    // A version need not have an inventory, and may use another algorithm.
    if (!sidecar && !inside.includes(INVENTORY)) continue
    yield* links.followUnsigned(below(version, INVENTORY), async function* ({ input }) {
      yield [partOfCatalog(below(version, INVENTORY))]
      yield* sidecarRows(links, below(version, sidecar ?? `${INVENTORY}.${algorithm}`), input)
    })
  }
}

function sidecarRows(
  links: Links,
  path: string,
  inventory: SpooledInput
): AsyncIterable<CatalogRow[]> {
  return links.followUnsigned(path, async function* ({ text }) {
    const digest = /^\s*(\S+)\s+\*?inventory\.json\s*$/.exec(await headOf(text))?.[1]
    const algorithm = path.slice(path.lastIndexOf('.') + 1)
    yield [
      digest
        ? await digestFileRow(path, [algorithm, digest], inventory)
        : faultRow(path, `${path} is not a digest and "${INVENTORY}"; restore it from a copy`)
    ]
  })
}
