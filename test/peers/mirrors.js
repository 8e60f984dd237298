// Seeders and followers in this process, which the tests stop as they end.
import { clone, openStore, share } from '../../dist/index.js'
import { until } from '../helpers.js'
import { newStore, using } from '../store/stores.js'

/** `trouble` gathers the errors that it reports. */
export async function seeder(t, store, bootstrap) {
  const trouble = []
  const note = (error) => trouble.push(error)
  const sharing = await share(store, { bootstrap, onDamage: note, onDiverged: note })
  t.teardown(() => sharing.close(), { order: -1 })
  return { ...sharing, trouble }
}

export async function follower(t, key, bootstrap, { store = newStore(t), ...options } = {}) {
  const drive = await openStore(store, { key, create: true })
  const [abort, results, notes] = [new AbortController(), [], []]
  const listeners = {
    onNote: (note) => notes.push(note),
    onDiverged: ({ code }) => notes.push(code)
  }
  const done = (async () => {
    const following = clone(drive, {
      bootstrap,
      follow: true,
      signal: abort.signal,
      ...listeners,
      ...options
    })
    for await (const { status, path } of following) results.push(`${status} ${path}`)
  })()
    .catch((error) => abort.signal.aborted || t.fail(error.stack))
    .finally(() => drive.close())
  const stop = () => {
    abort.abort()
    return done
  }
  t.teardown(stop, { order: -2 })
  const reaches = (version) => until(() => notes.includes(`version ${version} is here`))
  return { store, drive, results, notes, stop, reaches }
}

/** Runs `write` on a store, and gives the version that it makes. */
export const written = (store, write) =>
  using(store, {}, async (drive) => {
    await write(drive)
    return drive.version
  })
