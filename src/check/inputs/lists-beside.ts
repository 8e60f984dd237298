// The checksum lists that lie beside a download.
import { readdir, stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { Catalog } from '../../catalog/catalog.js'
import type { CatalogOptions } from '../../catalog/format.js'
import { relationOf, type Relation } from '../../catalog/list-names.js'
import { isNamesake } from '../../catalog/namesakes.js'
import { hasDigest, isRecord } from '../../catalog/rows.js'
import { besideOfKind } from '../../catalog/signature/beside.js'
import { isSigned } from '../../catalog/signature/open-signed.js'
import type { SourceInput } from '../../source/open.js'
import { noop } from '../../util/async.js'
import { fileFailure, invalidArgument, onFile } from '../../util/errors.js'
import { ownSignature } from './signed-download.js'

const MAY_BE_SIGNATURE = /\.(asc|gpg|sig|sign)$/i
/** How many lists of other files are searched for a file that none of them names. */
const MAX_SEARCHED = 50

interface List {
  readonly path: string
  readonly namesFile: boolean
  readonly isSigned: boolean
}

/** The lists that name `file`, or if none does, those that could know its content. */
export async function listsBeside(file: SourceInput, options: CatalogOptions): Promise<string[]> {
  if (typeof file !== 'string' || !(await onFile(file, stat(file))).isFile())
    throw invalidArgument('give at least one catalog; only a single file can do without')
  const folder = dirname(file)
  const fileName = basename(file)
  const names = (await onFile(folder, readdir(folder))).filter((name) => name !== fileName).sort()

  async function listsOf(relation: Relation): Promise<List[]> {
    const lists: List[] = []
    const related = names.filter((name) => relationOf(name, fileName) === relation)
    for (const name of related.slice(0, MAX_SEARCHED)) {
      const list = await readList(join(folder, name), fileName, relation, options)
      if (list) lists.push(list)
    }
    return lists
  }
  function chosen(paths: string[]): string[] {
    options.onNote?.(`checking against ${paths.join(', ')}`)
    return paths
  }
  const signature = options.key === undefined ? undefined : await ownSignature(file, options.key)
  if (signature?.isUsable) return chosen([signature.path])

  let lists = [...(await listsOf('own')), ...(await listsOf('shared'))]
  if (!lists.some(({ namesFile }) => namesFile)) lists.push(...(await listsOf('other')))
  if (signature && !lists.some(({ isSigned, namesFile }) => isSigned && namesFile))
    return chosen([signature.path])
  if (options.key !== undefined) lists = signedAmong(lists)
  const paths = preferring(lists, ({ namesFile }) => namesFile).map(({ path }) => path)

  if (paths.length === 0) {
    const [unused] = await besideOfKind(file, 'detached')
    const cure = unused
      ? `give the "key" option (--key) to check its signature ${unused}`
      : 'name a list, or paste a digest'
    const reason = `has no list beside it, such as ${fileName}.sha256 or SHA256SUMS; ${cure}`
    throw invalidArgument(reason, file)
  }
  return chosen(paths)
}

/** Publishers often sign only their strongest list. A clear-signed copy stands for its list. */
function signedAmong(lists: List[]): List[] {
  const hasCopy = (list: List): boolean => lists.some(({ path }) => path === `${list.path}.asc`)
  return preferring(lists, (list) => list.isSigned && !hasCopy(list))
}

function preferring(lists: List[], test: (list: List) => boolean): List[] {
  return lists.some(test) ? lists.filter(test) : lists
}

/** Nothing, if the file turns out to be no list. */
async function readList(
  path: string,
  fileName: string,
  relation: Relation,
  options: CatalogOptions
): Promise<List | undefined> {
  if (!(await stat(path).catch(noop))?.isFile()) return undefined
  let catalog: Catalog | undefined
  try {
    catalog = await Catalog.open(path, { ...options, key: undefined, onNote: undefined })
    let namesFile = relation === 'own'
    let isSound = true
    for await (const rows of catalog.scan()) {
      for (const row of rows) {
        isSound &&= isRecord(row) ? hasDigest(row) : 'skipped' in row
        namesFile ||= isNamesake(row, fileName)
      }
    }
    // The faults of another file's list are not this file's.
    if (relation === 'other' && !namesFile && !isSound) return undefined
    return { path, namesFile, isSigned: await isSigned(catalog.input) }
  } catch (error) {
    const failure = fileFailure(error)
    if (MAY_BE_SIGNATURE.test(path) || relation === 'other') return undefined
    if (relation === 'own') throw failure
    options.onNote?.(`passed over ${failure.message}`)
    return undefined
  } finally {
    await catalog?.close()
  }
}
