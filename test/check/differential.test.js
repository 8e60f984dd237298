// Whenever `sha256sum -c` fails, we fail too, unless every failure is a true move.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { join, posix } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { check } from '../../dist/index.js'
import { folder, SEED } from '../helpers.js'
import { finished } from './outcome.js'
import { lacks } from '../tools.js'

const RUNS = Number(process.env.RUNS ?? 50)

// Each character of a path here is one byte.
const utf8 = (text) => Buffer.from(text).toString('latin1')
// prettier-ignore
const NAMES = [
  'a', 'b', 'a ', ' a', ' ', '*a', '#a', 'd\\a', 'new\nline', 'a\r', 'a\tb', '5 a', '5  a', 'c:',
  'a offset 0-3', '[shntool]  a', 'caf\xe9', 'caf\xe8', '\x81', utf8('café'), utf8('cafe\u0301')
]
const FOLDERS = ['', '', 'd/', 'd/e/', 'backup/', '\xe9/']
const paths = fc
  .tuple(fc.constantFrom(...FOLDERS), fc.constantFrom(...NAMES))
  .map((parts) => parts.join(''))

const DAMAGE = {
  change: (at) => fs.appendFileSync(at(''), '!'),
  remove: (at) => fs.unlinkSync(at('')),
  rename: (at, index) => fs.renameSync(at(''), at(`.moved${index}`)),
  'become a folder': (at) => (fs.unlinkSync(at('')), fs.mkdirSync(at(''))),
  'become a broken link': (at) => (fs.unlinkSync(at('')), fs.symlinkSync('nowhere', at(''))),
  'lose the folder': (at) => fs.rmSync(at('', posix.dirname), { recursive: true }),
  'put a file for the folder': (at) => {
    fs.rmSync(at('', posix.dirname), { recursive: true })
    fs.writeFileSync(at('', posix.dirname), 'in the way')
  }
}

const trees = fc.record({
  files: fc.uniqueArray(
    fc.record({
      path: paths,
      content: fc.constantFrom('', '', 'twin', 'twin', 'x', 'y'),
      listedAs: fc.constantFrom('itself', 'itself', 'itself', 'link', 'linked folder', 'absolute')
    }),
    { minLength: 1, maxLength: 7, selector: ({ path }) => path }
  ),
  damage: fc.array(fc.tuple(fc.constantFrom(...Object.keys(DAMAGE)), fc.nat()), { maxLength: 3 }),
  tagged: fc.boolean()
})

const bytes = (path) => Buffer.from(path, 'latin1')

/** Writes the tree, and returns the names to list. */
function plant(root, files) {
  return files.map(({ path, content, listedAs }, index) => {
    fs.mkdirSync(bytes(posix.dirname(`${root}/${path}`)), { recursive: true })
    fs.writeFileSync(bytes(`${root}/${path}`), content)
    if (listedAs === 'itself') return path
    if (listedAs === 'absolute') return `${root}/${path}`
    const link = `link${index}`
    fs.symlinkSync(bytes(listedAs === 'link' ? path : posix.dirname(path)), join(root, link))
    return listedAs === 'link' ? link : `${link}/${posix.basename(path)}`
  })
}

function harm(root, files, damage) {
  for (const [index, [kind, choice]] of damage.entries()) {
    const { path } = files[choice % files.length]
    if (kind.includes('the folder') && !path.includes('/')) continue
    const at = (ending, part = (whole) => whole) => bytes(`${root}/${part(path)}${ending}`)
    try {
      DAMAGE[kind](at, index)
    } catch {
      // Earlier damage has taken the file away.
    }
  }
}

/** Whether each listed name that no longer has its content was renamed, with that content. */
function onlyMoves(root, files, names, ignoreMissing) {
  const read = (path) => {
    try {
      return fs.readFileSync(bytes(posix.resolve(root, path)), 'latin1')
    } catch (error) {
      return error
    }
  }
  const renamed = files.flatMap(({ path }) =>
    [0, 1, 2].map((index) => read(`${path}.moved${index}`))
  )
  return files.every(({ content }, index) => {
    const now = read(names[index])
    if (typeof now === 'string') return now === content
    if (ignoreMissing && now.code === 'ENOENT') return true
    return renamed.includes(content) && renamed.splice(renamed.indexOf(content), 1)
  })
}

test(
  'we fail whenever sha256sum -c does, and pass an unharmed tree',
  { skip: lacks('sha256sum') },
  async (t) => {
    t.timeout(60_000 + RUNS * 500)
    const work = folder(t)
    const sums = join(work, 'SUMS')
    const property = fc.asyncProperty(trees, async ({ files, damage, tagged }) => {
      const cwd = fs.mkdtempSync(join(work, 'tree'))
      const names = plant(cwd, files)
      const command = ['-0', 'sha256sum', ...(tagged ? ['--tag'] : []), '--']
      fs.writeFileSync(
        sums,
        spawnSync('xargs', command, { cwd, input: bytes(names.join('\0')) }).stdout
      )
      harm(cwd, files, damage)

      for (const ignoreMissing of [false, true]) {
        const flags = ignoreMissing ? ['--ignore-missing'] : []
        const passes = spawnSync('sha256sum', ['-c', ...flags, sums], { cwd }).status === 0
        const { ok, lines } = await finished(check(cwd, sums, { ignoreMissing }))
        if (ok && !passes && !onlyMoves(cwd, files, names, ignoreMissing))
          throw new Error(`a false pass ${flags}: ${JSON.stringify(lines)}`)
        if (!ok && passes && !ignoreMissing)
          throw new Error(`a false alarm: ${JSON.stringify(lines)}`)
      }
    })
    await t.execution(fc.assert(property, { seed: SEED, numRuns: RUNS }))
  }
)
