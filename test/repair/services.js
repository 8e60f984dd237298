// The commands that stay, as the careless keeper starts them. Each can say whether it has noticed that
// its store has gone.
import { clone, copies, HashesError, serve, share } from '../../dist/index.js'
import { all } from '../helpers.js'

export const SERVICES = {
  async share(path, { peers }) {
    const { id, close } = await share(path, peers)
    const isCounted = async (witness) =>
      (await all(copies(witness, { ...peers, samples: 4 }))).some(({ peer }) => peer === id)
    return { stop: close, hasNoticed: async (witness) => !(await isCounted(witness)) }
  },

  async serve(path) {
    const { url, close } = await serve(path, { port: 0 })
    async function hasNoticed() {
      // A page that had begun is cut off, perhaps before its head has left.
      const response = await fetch(`${url}files/`).catch(() => {})
      await response?.arrayBuffer().catch(() => {})
      return response?.status === 503
    }
    return { stop: close, hasNoticed }
  },

  async follow(path, { peers, key }) {
    const stop = new AbortController()
    let ending
    let started
    const isFollowing = new Promise((resolve) => (started = resolve))
    const options = { ...peers, key, follow: true, signal: stop.signal, onNote: started }
    const done = all(clone(path, options)).catch((error) => (ending = error))
    await Promise.race([isFollowing, done])
    if (ending) throw ending
    return {
      async stop() {
        stop.abort()
        await done
        if (!(ending instanceof HashesError) && ending !== stop.signal.reason) throw ending
      },
      hasNoticed: () => ending !== undefined
    }
  }
}
