import { copyFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import {
  cli,
  GiB,
  MiB,
  pathOf,
  race,
  report,
  reportSpeed,
  run,
  settle,
  writeNoise,
  writeTree
} from './tools.js'

export default function (folder) {
  const [file, files] = [join(folder, 'file'), join(folder, 'files')]
  const against = (work, ours, command, theirs, least) =>
    reportSpeed(work, ...race([() => cli(ours), () => run(command, theirs)]), least)

  writeNoise(file, 1000)
  const starts = race([() => cli(['hash', file]), () => run(process.execPath, ['-e', '0'])], 41)
  const [ours, bare] = starts.map(({ seconds }) => seconds * 1000)
  report(
    'hash one small file, over node -e 0',
    `${ours.toFixed(0)} against ${bare.toFixed(0)} ms`,
    ours / bare,
    'x',
    { most: 2.5 }
  )

  writeNoise(file, GiB)
  settle()
  against(
    'md5 + sha1 + blake2b-512 of 1 GiB, against rhash',
    ['hash', file, '--hash', 'md5,sha1,blake2b'],
    'rhash',
    ['--md5', '--sha1', '--blake2b', file],
    1.2
  )
  rmSync(file)

  writeTree(files, 200, 10 * MiB)
  against(
    'md5 + sha1 of 200 files of 10 MiB, against rhash -r',
    ['hash', files, '--hash', 'md5,sha1'],
    'rhash',
    ['-r', '--md5', '--sha1', files],
    1.5
  )
  rmSync(files, { recursive: true })

  writeTree(files, 72, Math.round((8 * GiB) / 80))
  for (let index = 0; index < 8; index++)
    copyFileSync(join(files, pathOf(index)), join(files, `copy${index}`))
  settle()
  const full = race([
    () => cli(['dupes', files, '--quick']),
    () => cli(['dupes', files, '--slices', '0'])
  ])
  reportSpeed('dupes --quick on 8 GiB in 80 files, against our own full hashing', ...full, 30)
  against(
    'dupes, confirmed, a tenth of them copies, against jdupes -r',
    ['dupes', files],
    'jdupes',
    ['-r', files],
    1
  )
}
