// How soon a follower has a version that another process has committed beside `share`.
import { EventEmitter, once } from 'node:events'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { clone, openStore } from '../dist/index.js'
import { cli, median, report, startSharing, writeTree } from './tools.js'

const VERSIONS = 30

export default async function (folder) {
  const store = join(folder, 'store')
  cli(['add', store, writeTree(join(folder, 'tree'), 10_000, 200)])
  const { key, bootstrap, stop } = await startSharing(store)

  const mirror = await openStore(join(folder, 'mirror'), { key, create: true })
  const [notes, abort] = [new EventEmitter(), new AbortController()]
  const options = { bootstrap, follow: true, signal: abort.signal }
  const following = (async () => {
    for await (const { error } of clone(mirror, { ...options, onNote: (note) => notes.emit(note) }))
      if (error) throw error
  })().catch((error) => abort.signal.aborted || Promise.reject(error))
  await once(notes, 'version 10001 is here')

  const delays = []
  for (let count = 0; count < VERSIONS; count++) {
    // Writes fall at every point of the seeder's polling, and of its work on the index.
    await sleep((count * 370) % 2000)
    const writer = await openStore(store, { lockTimeout: 5000 })
    await writer.put(`/new/${count}`, `${count}`)
    const committed = performance.now()
    await Promise.all([once(notes, `version ${writer.version} is here`), writer.close()])
    delays.push((performance.now() - committed) / 1000)
  }
  const detail = `the slowest of ${VERSIONS}, with a median of ${median(delays).toFixed(2)} s`
  report('from a commit until a follower has verified it', detail, Math.max(...delays), ' s', {
    most: 2
  })

  abort.abort()
  await following
  await mirror.close()
  await stop()
}
