// The inventory of an OCFL object, versions 1.0 and 1.1.
import { findAlgorithm } from '../../../hash/algorithms.js'
import type { SpooledInput } from '../../../local/spooled-input.js'
import { addTo } from '../../../util/maps.js'
import type { Document, Format, Reading } from '../../format.js'
import { catalogError } from '../../limits.js'
import { digestFileRow, Links, partOfCatalog, type Rows } from '../../links.js'
import { below } from '../../paths.js'
import { exactRow, faultRow, quote, rowBatches, withFields, type CatalogRow } from '../../rows.js'
import { headOf } from '../../text/catalog-text.js'
import { isJsonWith, readValues } from '../../text/json.js'

const INVENTORY = 'inventory.json'
/** `state` gives no stored path. It is streamed so that the parser does not keep it. */
const PARTS = ['$.digestAlgorithm', '$.manifest.*', '$.fixity.*.*', '$.versions.*.state.*']
const SCOPE = "its files' fixity is checked; the structure of the OCFL object is not validated"

/** Extension 0009 lists sizes as if they were digests. */
const SIZE = 'size'

type Claim = [algorithm: string, digest: string]

interface Inventory {
  readonly algorithm: string
  /** By content path. */
  readonly claims: Map<string, Claim[]>
}

export const ocfl: Format = {
  name: 'ocfl',
  syntax: ['json'],
  inFolder: [INVENTORY],
  detect: ({ head, fileName }) =>
    isJsonWith(head, /"digestAlgorithm"\s*:|"https?:[\\/]+ocfl\.io[^"]{1,30}#inventory"/) ||
    (fileName === INVENTORY && isJsonWith(head, /"(fixity|manifest)"\s*:\s*\{/)),

  async *read(reading) {
    reading.note(SCOPE)
    const { algorithm, claims } = yield* readInventory(reading)
    for (const own of claims.values())
      for (const [name] of own)
        if (name !== SIZE && !findAlgorithm(name))
          reading.note(`its ${name} digests are not checked: we lack that`)
    yield* rowBatches(claims, ([path, own]) => fileRow(path, own))
    yield* objectRows(reading, { algorithm, claims })
  }
}

/** Yields the malformed rows. */
async function* readInventory(document: Document): AsyncGenerator<CatalogRow[], Inventory> {
  // The manifest's algorithm may come last of all, so its digests are labelled at the end.
  const claims = new Map<string, Claim[]>()
  let algorithm: unknown
  for await (const values of readValues(document, PARTS, (value, keys) => ({ value, keys }))) {
    const malformed: CatalogRow[] = []
    for (const { keys, value } of values) {
      const part = keys[0]
      const digest = String(keys.at(-1))
      if (part === 'digestAlgorithm') algorithm = value
      if (part !== 'manifest' && part !== 'fixity') continue
      const claim: Claim = [part === 'fixity' ? String(keys[1]) : '', digest]
      if (isListOfPaths(value)) for (const path of value) addTo(claims, path, claim)
      else malformed.push({ path: '', malformed: `${quote(digest)} has no list of paths` })
    }
    yield malformed
  }
  if (typeof algorithm !== 'string')
    throw catalogError(document.name, 'names no digestAlgorithm; restore it from a copy')
  for (const own of claims.values()) for (const claim of own) claim[0] ||= algorithm
  return { algorithm, claims }
}

function isListOfPaths(value: unknown): value is string[] {
  const isPath = (path: unknown): boolean => typeof path === 'string' && path !== ''
  return Array.isArray(value) && value.length > 0 && value.every(isPath)
}

function fileRow(path: string, claims: readonly Claim[]): CatalogRow {
  const size = claims.find(([algorithm]) => algorithm === SIZE)?.[1]
  return exactRow(
    path,
    size,
    claims.filter(([algorithm]) => algorithm !== SIZE)
  )
}

/** Rows for what a version's inventory says of the content, and no other inventory has said. */
async function* versionRows(document: Document, name: string, root: Inventory): Rows {
  const { claims } = yield* readInventory(document)
  const rows: CatalogRow[] = []
  for (const [path, own] of claims) {
    const said = root.claims.get(path)
    if (!said) {
      rows.push(faultRow(path, `it lacks ${path}, which ${name} lists; restore both from a copy`))
      continue
    }
    const isSaid = ([algorithm, digest]: Claim): boolean =>
      said.some(
        (claim) => claim[0] === algorithm && claim[1].toLowerCase() === digest.toLowerCase()
      )
    const added = own.filter((claim) => findAlgorithm(claim[0]) && !isSaid(claim))
    said.push(...added)
    if (added.length > 0) rows.push(withFields(fileRow(path, added), { remark: `so says ${name}` }))
  }
  yield* rowBatches(rows, (row) => row)
}

/** Checks the inventory, and each version's copy of it, against the digest file beside it. */
async function* objectRows(reading: Reading, root: Inventory): Rows {
  const { algorithm } = root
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
    const path = below(version, INVENTORY)
    yield* links.followUnsigned(path, async function* (document) {
      yield [partOfCatalog(path)]
      yield* sidecarRows(
        links,
        below(version, sidecar ?? `${INVENTORY}.${algorithm}`),
        document.input
      )
      yield* versionRows(document, path, root)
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
