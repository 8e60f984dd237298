import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { job, race, reportSpeed, writeTree } from './tools.js'

export default function (folder) {
  const [ours, theirs] = [join(folder, 'ours'), join(folder, 'theirs')]
  const fresh = (name, store, argument) => () => {
    rmSync(store, { recursive: true, force: true })
    return job(name, store, argument)
  }
  const again = (name, store, argument) => () => job(name, store, argument)

  const files = writeTree(join(folder, 'files'), 20_000, 4096)
  const imports = race([fresh('import', ours, files), fresh('mirror', theirs, files)])
  reportSpeed('import 20,000 files of 4 KiB, against a batched mirror', ...imports, 6)
  const repeats = race([again('importAgain', ours, files), again('mirror', theirs, files)])
  reportSpeed('import them again, against the mirror again', ...repeats, 4)
  const checks = race([again('verify', ours, files), again('getEach', ours, files)])
  reportSpeed('verify them, against a loop of plain get', ...checks, 3)
}
