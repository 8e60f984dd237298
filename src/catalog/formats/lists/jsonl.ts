// What `ls`, `find`, `hash` and `catalog` print with `--json`.
import { candidatesFor } from '../../bare-digests.js'
import type { Format } from '../../format.js'
import { isRecord, toRow, type CatalogRow } from '../../rows.js'
import { asObject, asText, type JsonObject } from '../../text/json.js'
import { parseLines } from '../../text/lines.js'

const isComment = (line: string): boolean => /^\s*(#|$)/.test(line)

export const jsonl: Format = {
  name: 'jsonl',
  // It may start with a comment.
  syntax: ['json', 'text'],

  detect({ headLines }) {
    const { path, hashes, skipped } = parse(headLines.find((line) => !isComment(line)) ?? '')
    return typeof path === 'string' && Boolean(hashes ?? skipped)
  },

  read: (reading) =>
    parseLines(reading, {
      line(text, line, rows) {
        if (!isComment(text)) rows.push(itemRow(parse(text), line))
      }
    })
}

function parse(line: string): JsonObject {
  try {
    return asObject(JSON.parse(line))
  } catch {
    return {}
  }
}

function itemRow({ path, size, hashes, ...item }: JsonObject, line: number): CatalogRow {
  if (typeof path !== 'string')
    return { path: '', line, malformed: 'it is not a JSON object with a path' }
  const skipped = asText(item.skipped) ?? (item.linkname ? 'a symlink' : undefined)
  if (skipped) return { path, line, skipped }

  const row = toRow(path, size, Object.entries(asObject(hashes)), line)
  const folder = asText(item.folder)
  if (!isRecord(row) || !(folder ?? item.guessed)) return row
  const [guess, second] = Object.keys(row.hashes)
  if (!item.guessed || !guess || second) return { ...row, folder }
  const alternatives = candidatesFor(row.hashes[guess]!).filter((name) => name !== guess)
  return { ...row, folder, alternatives, unlabelled: Object.values(row.hashes) }
}
