// Slow, and needs 25 GiB of disk, so it runs only by name: npm run bench -- large
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { GiB, job, report } from './tools.js'

export default function (folder) {
  const store = join(folder, 'store')
  const [small, large] = [GiB, 10 * GiB].map((size) => {
    const figures = { write: job('write', store, size), read: job('read', store, size) }
    rmSync(store, { recursive: true })
    return figures
  })
  for (const name of Object.keys(small)) {
    const [from, to] = [small[name], large[name]].map(
      ({ seconds, mib }) => `${seconds.toFixed(1)} s, ${Math.round(mib)} MiB`
    )
    const ratio = large[name].seconds / 10 / small[name].seconds
    report(`${name}, time for each GiB from 1 to 10`, `${from} to ${to}`, ratio, 'x', { most: 1.5 })
  }
}
