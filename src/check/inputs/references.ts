// What a source is checked against: catalogs, pasted digests and drives.
import { lstat, realpath, stat } from 'node:fs/promises'
import { Readable } from 'node:stream'
import { Catalog, type CatalogInput, type OpenCatalog } from '../../catalog/catalog.js'
import { driveCatalog } from '../../catalog/drive-catalog.js'
import type { CatalogOptions } from '../../catalog/format.js'
import { signaturesBeside } from '../../catalog/signature/beside.js'
import type { KeyFiles } from '../../catalog/signature/read-keyring.js'
import { badSignature } from '../../catalog/signature/signer.js'
import { storageFolder } from '../../cores/internals/storage.js'
import type { HashedDrive } from '../../drive/hashed-drive.js'
import { identityOf, type Identity } from '../../local/pipeline/walk.js'
import { listedPath } from '../../local/platform/listed-path.js'
import { pathBelow } from '../../local/platform/paths.js'
import { drivesAmong, type SourceOptions, type Sources } from '../../source/open.js'
import { noop } from '../../util/async.js'
import { isAddress } from '../../web/address.js'
import type { WebOptions } from '../../web/options.js'

/** A catalog or its address, a digest, a store's path or a drive. */
export type Reference = CatalogInput | HashedDrive

export async function openReference(
  input: Reference,
  sources: Sources,
  options: CatalogOptions & SourceOptions & WebOptions
): Promise<OpenCatalog> {
  if (typeof input === 'string' && isAddress(input))
    return (await import('../../web/open-address.js')).openAddress(input, options)
  const [drive] = await drivesAmong([input])
  if (!drive) return openCatalogOrDigest(input as CatalogInput, options)
  // A drive records no hashes of a zip's members, so its zips are compared whole.
  const source = await sources.open(drive, { at: options.at, onNote: options.onNote })
  if (options.key !== undefined)
    throw badSignature(
      source.name,
      'is a store, which has no OpenPGP signature; leave out the "key" option (--key)'
    )
  const { key, version } = source.drive!
  options.onNote?.(`${source.name}: checking against version ${version} of the drive ${key}`)
  return driveCatalog(source)
}

/** Of the files that the check itself reads: the catalogs, and any key and signatures. */
export async function identitiesOf(
  catalogs: readonly OpenCatalog[],
  key?: KeyFiles
): Promise<Set<Identity>> {
  const paths = catalogs.flatMap(({ path }) => path ?? [])
  if (key !== undefined)
    paths.push(...[key, ...(await Promise.all(paths.map(signaturesBeside)))].flat())
  const identities = new Set<Identity>()
  for (const path of paths) {
    const stats = await stat(path, { bigint: true }).catch(noop)
    if (stats) identities.add(identityOf(stats, path))
  }
  return identities
}

/** The stores among `inputs` that lie below the real path `root`, each as `its/path/`. */
export async function storesBelow(root: string, inputs: readonly Reference[]): Promise<string[]> {
  const below: string[] = []
  for (const input of await drivesAmong(inputs)) {
    const folder = typeof input === 'string' ? input : storageFolder(input.corestore)
    const real = await realpath(folder).then(listedPath, noop)
    const path = real && pathBelow(root, real)
    if (path) below.push(`${path}/`)
  }
  return below
}

const NAME = 'the given digest'
const LOOKS_LIKE_DIGEST = /^([\w-]{2,}:[\w:]{8,}|[0-9a-f]{16,}|baf[a-z2-7]{40,}|Qm\w{44})$/i
const IN_GROUPS = /^[0-9a-f]{2,8}(\s+[0-9a-f]{2,8}){3,}$/i

/** Opens a catalog. A name that no file has may be a digest, which is a catalog of one record. */
async function openCatalogOrDigest(input: CatalogInput, options: CatalogOptions): Promise<Catalog> {
  const isPasted = typeof input === 'string' && !(await lstat(input).catch(noop))
  const line = isPasted ? await asListLine(input.trim()) : undefined
  if (line === undefined) return Catalog.open(input, options)
  if (options.key !== undefined)
    throw badSignature(
      NAME,
      'has no signature; name the signed list, or leave out the "key" option (--key)'
    )
  const { hashes, onNote, signal } = options
  const asList = { name: NAME, format: 'checksums', hashes, onNote, signal }
  return Catalog.open(Readable.from([line]), asList)
}

async function asListLine(text: string): Promise<string | undefined> {
  const { parseHash } = await import('../../hash/encodings/query.js')
  const spelling = IN_GROUPS.test(text) ? text.replace(/\s/g, '') : text
  try {
    const { digest, algorithms } = parseHash(spelling)
    return digest === spelling.toLowerCase() ? digest : `${algorithms[0]}: ${digest}`
  } catch (error) {
    // Otherwise the likelier mistake is in a file's name.
    if (LOOKS_LIKE_DIGEST.test(spelling)) throw error
    return undefined
  }
}
