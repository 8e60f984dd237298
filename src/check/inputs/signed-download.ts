// A signature over the download itself, in place of a list.
import { createHash } from 'node:crypto'
import { stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import type { OpenCatalog } from '../../catalog/catalog.js'
import type { CatalogOptions } from '../../catalog/format.js'
import { heldCatalog } from '../../catalog/held-catalog.js'
import { isNamesake, withoutCopyNumber } from '../../catalog/namesakes.js'
import { besideOfKind, signedBy } from '../../catalog/signature/beside.js'
import { readSmallFile } from '../../catalog/signature/packets.js'
import { readKeyring, type KeyFiles } from '../../catalog/signature/read-keyring.js'
import { describeVerified } from '../../catalog/signature/signer.js'
import { SpooledInput } from '../../local/spooled-input.js'
import type { SourceInput } from '../../source/open.js'
import { noop } from '../../util/async.js'
import type { Reference } from './references.js'

/** A signature beside `file` that is over the file itself, and whether the keys can judge it. */
export async function ownSignature(
  file: string,
  key: KeyFiles
): Promise<{ path: string; isUsable: boolean } | undefined> {
  let paths = await besideOfKind(file, 'detached')
  if (paths.length === 0)
    paths = await besideOfKind(join(dirname(file), withoutCopyNumber(basename(file))), 'detached')
  if (paths.length === 0) return undefined
  const keyring = await readKeyring(key)
  for (const path of paths)
    if (keyring.canJudge(await readSmallFile(path))) return { path, isUsable: true }
  return { path: paths[0]!, isUsable: false }
}

/**
 * If `reference` is a detached signature of `file`, verifies it. The result is a catalog of one
 * record, with the digest of the bytes that were verified.
 */
export async function openSignedDownload(
  file: SourceInput,
  reference: Reference,
  { key, signal, onNote }: CatalogOptions
): Promise<OpenCatalog | undefined> {
  if (key === undefined || typeof file !== 'string' || typeof reference !== 'string') return
  const signed = await signedBy(reference)
  if (signed === undefined || !isNamesake({ path: signed }, basename(file))) return
  if (!(await stat(file).catch(noop))?.isFile()) return

  const keyring = await readKeyring(key)
  const signatures = await readSmallFile(reference)
  const input = await SpooledInput.open(file, file, signal)
  const digests = new Set<string>()
  async function* read(): AsyncGenerator<Buffer> {
    const hash = createHash('sha256')
    for await (const chunk of input.read()) {
      hash.update(chunk)
      yield chunk
    }
    digests.add(hash.digest('hex'))
  }
  const verified = await keyring
    .verify({ name: file, signatureFile: reference, read }, signatures)
    .finally(async () => {
      await input.close()
      signal?.throwIfAborted()
    })
  onNote?.(`${reference}: ${describeVerified(verified)}`)

  // The file is read once for each signer. If it changed between them, one record fails.
  const records = [...digests].map((digest) => ({
    path: basename(file),
    hashes: { 'sha2-256': digest }
  }))
  return { ...heldCatalog(reference, records), path: reference, signer: verified.signer }
}
