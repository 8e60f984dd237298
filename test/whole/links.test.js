// cat, hash, serve and check must follow a symlink to the file that the disk itself gives.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import test from 'brittle'
import fc from 'fast-check'
import { check, hashEntry, importPaths, serve } from '../../dist/index.js'
import { all, cli, folder, SEED, setup, sha1, statuses } from '../helpers.js'
import { add, newStore } from '../store/stores.js'
import { NEEDS } from '../tools.js'

const FILES = { anchor: 'anchor', f: 'top', 'd/f': 'inner', 'd/e/f': 'deep' }
const LINKS = ['k', 'l', 'd/k', 'd/e/l']
const pathOf = (parts) =>
  fc
    .array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.join('/'))
const PATHS = ['', 'd/', 'k/', 'l/', 'd/k/', 'd/e/', 'd/e/l/'].flatMap((folder) =>
  ['f', 'k', 'l'].map((name) => folder + name)
)

function onDisk(path) {
  try {
    return sha1(readFileSync(path))
  } catch {
    return null
  }
}

test('every command resolves a link as the disk does', NEEDS.symlinks, async (t) => {
  const targets = fc.tuple(
    ...LINKS.map(() => fc.tuple(fc.boolean(), pathOf(['d', 'e', 'f', 'f', 'k', 'l', '..', '..'])))
  )
  async function agree(links) {
    // Nothing lies above the root that a link could come back through.
    const [root, imported] = [join(folder(t), 'x/y/z/root'), folder(t, FILES)]
    mkdirSync(join(root, 'd/e'), { recursive: true })
    for (const path of Object.keys(FILES)) symlinkSync(join(imported, path), join(root, path))
    for (const [at, [isAbsolute, target]] of links.entries()) {
      symlinkSync(isAbsolute ? `${root}/${target}` : target, join(root, LINKS[at]))
      symlinkSync(isAbsolute ? `/${target}` : target, join(imported, LINKS[at]))
    }
    const { drive } = await setup(t)
    await all(importPaths(drive, imported))
    const { url, close } = await serve(drive, { port: 0 })
    t.teardown(close, { order: -1 })
    const wanted = PATHS.map((path) => onDisk(`${root}/${path}`))
    const [hashed, served, checked] = [[], [], []]
    for (const [at, path] of PATHS.entries()) {
      hashed.push((await hashEntry(drive, path).catch(() => null))?.hashes.sha1 ?? null)
      const response = await fetch(`${url}files/${path}`, { redirect: 'manual' })
      const body = await response.text()
      served.push(response.ok ? sha1(body) : null)
      // A list of which nothing is found as it is written would be tried without its folders.
      const list = Readable.from([
        `${sha1('anchor')}  anchor\n${wanted[at] ?? sha1('top')}  ${path}\n`
      ])
      checked.push(
        (await statuses(check(drive, list)))[path] === 'match' ? (wanted[at] ?? 'a match') : null
      )
    }
    return [hashed, served, checked].every((found) => found.join() === wanted.join())
  }
  await t.execution(fc.assert(fc.asyncProperty(targets, agree), { seed: SEED, numRuns: 12 }))
})

test(
  'add calls a symlink a symlink, and cat says when one leads nowhere',
  NEEDS.symlinks,
  async (t) => {
    const [source, store] = [folder(t, FILES), newStore(t)]
    symlinkSync('../f', join(source, 'd/up'))
    await add(store, source)
    t.is((await cli(['cat', store, '/d/up'])).stdout, 'top')

    symlinkSync('d/e', join(source, 'deep'))
    symlinkSync('f/', join(source, 'slash'))
    await add(store, source)
    t.is((await cli(['cat', store, 'deep/../f'])).stdout, 'inner')
    for (const path of ['deep/../anchor', 'slash'])
      t.is((await cli(['cat', store, path])).status, 1)

    symlinkSync('/mnt/elsewhere', join(source, 'out'))
    const { stdout, stderr } = await cli(['add', store, source])
    t.ok(stdout.includes('added       /out (symlink to /mnt/elsewhere)'))
    t.ok(stderr.includes('1 symlink stored without the content'))
    const refused = await cli(['cat', store, '/out'])
    t.alike([refused.status, /is a symlink to \/mnt\/elsewhere/.test(refused.stderr)], [1, true])
  }
)
