// Running a prune, and looking at what it leaves.
import { atVersion, prune } from '../../dist/index.js'
import { all, contents, md5 } from '../helpers.js'
import { using } from '../store/stores.js'

/** Whether any file of a folder has bytes from the middle of some content. */
export function liesIn(folder, content) {
  const part = content.subarray(content.length >> 1).subarray(0, 24)
  return Object.values(contents(folder, null)).some((bytes) => bytes.includes(part))
}

export async function pruned(store, options) {
  const notes = []
  // Only Linux tells who has files open, and elsewhere that is always noted.
  const onNote = (note) => note.startsWith('a program that has') || notes.push(note)
  const run = prune(store, { ...options, onNote })
  const lines = (await all(run)).map(({ status, path }) => `${status} ${path}`)
  return { lines, notes, ...run.summary }
}

/** The md5 of each file of a version. */
export const readable = (store, version) =>
  using(store, { readOnly: true }, async (latest) => {
    const drive = await atVersion(latest, version ?? latest.version)
    const files = {}
    for await (const { path } of drive.files()) files[path] = md5(await drive.get(path))
    return files
  })
