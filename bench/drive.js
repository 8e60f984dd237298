import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { GiB, job, race, report, reportSpeed, writeTree } from './tools.js'

export default function (folder) {
  const [ours, theirs] = [join(folder, 'ours'), join(folder, 'theirs')]
  const fresh = (name, store, argument) => () => {
    rmSync(store, { recursive: true, force: true })
    return job(name, store, argument)
  }
  const again = (name, store, argument) => () => job(name, store, argument)

  const [unhashed, ...writes] = race([
    fresh('writeUnhashed', theirs, GiB),
    fresh('writeHashed', ours, GiB),
    fresh('writePlain', theirs, GiB)
  ])
  reportSpeed('write 1 GiB, against a plain stream', ...writes, 1.1)
  reportSpeed('the same with hashes turned off', unhashed, writes[1], 1.1)
  const cpu = [...writes, unhashed].map(({ cpu }) => cpu.toFixed(1))
  console.log(`processor seconds: ${cpu[0]} hashed, ${cpu[1]} plain, ${cpu[2]} with hashes off`)
  const [mine, plain] = writes.map(({ mib }) => Math.round(mib))
  report(
    'its peak memory, above the plain one',
    `${mine} against ${plain} MiB`,
    mine - plain,
    ' MiB',
    { most: 100 }
  )
  const reads = race([again('readHashed', ours, GiB), again('readPlain', ours, GiB)])
  reportSpeed('verified read of 1 GiB, against a plain read', ...reads, 1.1)

  const files = writeTree(join(folder, 'files'), 20_000, 4096)
  const imports = race([fresh('import', ours, files), fresh('mirror', theirs, files)])
  reportSpeed('import 20,000 files of 4 KiB, against a batched mirror', ...imports, 6)
  const repeats = race([again('importAgain', ours, files), again('mirror', theirs, files)])
  reportSpeed('import them again, against the mirror again', ...repeats, 4)
  const checks = race([again('verify', ours, files), again('getEach', ours, files)])
  reportSpeed('verify them, against a loop of plain get', ...checks, 3)
}
