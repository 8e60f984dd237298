// settings.json: the hashes that a store was made with, which an import goes on recording.
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Drive } from '../cores/drive.js'
import { parseEntry } from '../cores/entries/file.js'
import { storedWrites } from '../cores/entries/writes.js'
import { canonicalNames } from '../hash/algorithms.js'
import { writeAtomically } from '../local/atomic.js'
import { SETTINGS } from './folder.js'

/** How far into a drive's history its first hashed file is looked for. */
const FIRST_WRITES = 100

export function writeSettings(folder: string, hashes: readonly string[]): Promise<void> {
  const text = `${JSON.stringify({ hashes })}\n`
  return writeAtomically(join(folder, SETTINGS), [Buffer.from(text)], { replace: true })
}

/** Where the settings are absent or damaged, the drive's first hashed file tells. */
export async function storeHashes(drive: Drive): Promise<string[]> {
  if (drive.owner?.hasOwnHashes !== false) return []
  try {
    const text = await readFile(join(drive.folder, SETTINGS), 'utf8')
    return canonicalNames((JSON.parse(text) as { hashes: string[] }).hashes)
  } catch {
    for await (const { seq, key, value } of storedWrites(
      drive.core,
      Math.min(drive.version, FIRST_WRITES)
    )) {
      const names = Object.keys(value ? parseEntry({ seq, key, value }).hashes : {})
      if (names.length > 0) return names
    }
    return []
  }
}
