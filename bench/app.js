// What an app does, against the same on a plain Hyperdrive.
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { GiB, job, race, report, reportSpeed, writeNoise } from './tools.js'

const FILES = 1500

export default function (folder) {
  const large = join(folder, 'large')
  const against = (work, name, argument, least, { fresh = false } = {}) => {
    const side = (kind) => () => {
      if (fresh) rmSync(join(folder, kind), { recursive: true, force: true })
      return job(name, join(folder, kind), argument, kind)
    }
    const figures = race([side('hashed'), side('plain')])
    reportSpeed(work, ...figures, least)
    return figures
  }

  against('1,500 puts of 4 KiB at once', 'putAtOnce', FILES, 3, { fresh: true })
  against('the same, one after another', 'putInTurn', FILES, 0.95, { fresh: true })
  against('get them, one after another', 'getInTurn', FILES, 1.1)

  writeNoise(large, GiB)
  const [ours, theirs] = against('pipe 1 GiB from disk', 'pipeFile', large, 0.95, { fresh: true })
  const detail = `${Math.round(ours.mib)} against ${Math.round(theirs.mib)} MiB, in ${ours.cpu.toFixed(1)} against ${theirs.cpu.toFixed(1)} processor seconds`
  report('its peak memory, above the plain one', detail, ours.mib - theirs.mib, ' MiB', {
    most: 100
  })
  against('read it back, verified', 'read', GiB, 1.3)
}
