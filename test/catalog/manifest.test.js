import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import test from 'brittle'
import fc from 'fast-check'
import { check, manifest, readCatalog } from '../../dist/index.js'
import { all, fails, file, folder, md5, metadataOnly, run, SEED, setup, sha1 } from '../helpers.js'
import { canName, lacks } from '../tools.js'

const text = async (source, options) => (await all(manifest(source, options))).join('')
const ORDINARY = {
  'a b.txt': '1',
  'd/é, (x).txt': '2',
  ' lead': '3',
  '*star': '4',
  ';semi': '5',
  '-': '6'
}
const ESCAPED = { ...ORDINARY, 'new\nline': '7', 'back\\slash': '8' }

const TOOLS = [
  ['md5sum', ['--strict', '-c'], { format: 'gnu', hashes: ['md5'] }, ESCAPED],
  ['sha256sum', ['--strict', '-c'], { format: 'gnu' }, ESCAPED],
  ['sha256sum', ['--strict', '-c'], { format: 'bsd' }, ESCAPED],
  ['b2sum', ['--strict', '-c'], { format: 'bsd', hashes: ['blake2b-256', 'blake2b'] }, ESCAPED],
  ['rhash', ['-c'], { format: 'sfv' }, ORDINARY],
  [
    'rhash',
    ['-c'],
    { format: 'bsd', hashes: ['md5', 'sha1', 'sha512', 'sha3-256', 'crc32', 'rmd160'] },
    { a: '1', 'd/b c': '2' }
  ],
  ['hashdeep', ['-r', '-l', '.', '-a', '-k'], { format: 'hashdeep' }, ORDINARY]
]

for (const [tool, args, options, files] of TOOLS) {
  const skip = lacks(tool)
  test(`${tool} accepts our ${options.format}, and notices damage`, { skip }, async (t) => {
    const cwd = folder(t, files)
    const catalog = file(
      t,
      options.format === 'sfv' ? 'list.sfv' : 'list',
      await text(cwd, options)
    )
    const good = await run(tool, [...args, catalog], { cwd })
    t.is(good.status, 0, good.status === 0 ? 'accepted' : good.stdout + good.stderr)
    writeFileSync(join(cwd, Object.keys(files)[0]), 'x')
    t.not((await run(tool, [...args, catalog], { cwd })).status, 0)
  })
}

const pieces = [
  ...' \t\n\r\\,;"\'<>&=*#()-é😀\x01',
  'e\u0301',
  'a',
  '12345678',
  md5(''),
  ') = ',
  '_files.xml',
  'md5',
  'total'
]
const names = fc.uniqueArray(
  fc
    .array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 })
    .map((parts) => parts.join(''))
    .filter(canName),
  { minLength: 1, maxLength: 3 }
)
const CANNOT_HOLD = {
  sfv: /[\r\n\\]|\s$/,
  hashdeep: /[\r\n]/,
  ia: new RegExp(String.fromCharCode(1)),
  metalink: new RegExp(String.fromCharCode(1))
}

for (const format of ['gnu', 'bsd', 'sfv', 'hashdeep', 'ia', 'csv', 'jsonl', 'metalink']) {
  test(`awkward names survive ${format}, or are refused`, async (t) => {
    const roundTrips = fc.asyncProperty(names, async (paths) => {
      const source = folder(t, Object.fromEntries(paths.map((path) => [path, path])))
      const written = await text(source, { format }).catch((error) => error)
      if (paths.some((path) => CANNOT_HOLD[format]?.test(path)))
        return written.code === 'INVALID_NAME'

      const read = (await all(readCatalog(Readable.from([written])))).map(({ path }) =>
        path.replace(/^\.\//, '')
      )
      const results = await all(check(source, Readable.from([written])))
      return (
        read.sort().join('/') === paths.sort().join('/') &&
        results.length === paths.length &&
        results.every(({ status }) => status === 'match')
      )
    })
    await t.execution(
      fc.assert(roundTrips, { seed: SEED, numRuns: Number(process.env.RUNS ?? 60) })
    )
  })
}

test('a drive without content is listed from its hashes, or says why not', async (t) => {
  const { drive } = await metadataOnly(t, (await setup(t, { files: { 'd/a': '1' } })).drive)
  t.is(await text(drive, { format: 'gnu', hashes: ['sha1'] }), `${sha1('1')}  d/a\n`)
  await fails(t, 'BLOCK_NOT_AVAILABLE', text(drive, { format: 'gnu' }))
  await fails(t, 'INVALID_ARGUMENT', text(drive, { format: 'gnu', hashes: ['md5', 'sha1'] }))
  await fails(t, 'INVALID_ARGUMENT', text(drive, { format: 'sfv', hashes: ['md5'] }))
  await fails(t, 'NOT_FOUND', text(folder(t), { format: 'gnu' }))
})
