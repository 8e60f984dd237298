import { symlinkSync, utimesSync } from 'node:fs'
import { homedir } from 'node:os'
import { join, relative } from 'node:path'
import test from 'brittle'
import { importPaths, remove } from '../../dist/index.js'
import { all, fails, folder, setup } from '../helpers.js'
import { HAS } from '../tools.js'

async function preview(drive, roots, exclude) {
  const notes = []
  const options = { exclude, dryRun: true, onNote: (note) => notes.push(note) }
  return [(await all(importPaths(drive, roots, options))).map(({ path }) => path), notes]
}

test('an exclude may be a path, however it is typed', async (t) => {
  const { drive } = await setup(t)
  const top = folder(t, { 'a/keep': '', 'a/#x [1]/diary': '', 'b/#x [1]/other': '' })
  if (HAS.symlinks) symlinkSync('a', join(top, 'link'))
  const [a, b, secret] = ['a', 'b', 'a/#x [1]'].map((path) => join(top, path))
  for (const pattern of [secret, `${secret}/`, relative('.', secret), `${a}/#*`, './#x*', '#x*'])
    for (const root of HAS.symlinks ? [a, join(top, 'link')] : [a])
      t.alike(await preview(drive, root, [pattern]), [['/keep'], []], pattern)
  for (const pattern of ['#x [1]', './#x [1]', '#x [1]/diary', '#x [1]/.', '#x [1]//', 'a/#x [1]'])
    t.alike(await preview(drive, a, [pattern]), [['/keep'], []], pattern)
  const fromHome = `~/${relative(homedir(), secret)}`
  t.alike(await preview(drive, a, [fromHome]), [['/keep'], []], 'with a tilde')
  t.alike(await preview(drive, [a, b], [secret]), [['/keep', '/#x [1]/other'], []], 'in one source')
  t.alike(await preview(drive, [secret, b], [secret]), [['/#x [1]/other'], []], 'a whole source')
})

test('a pattern that matches nothing, and a time before 1970, are remarked on', async (t) => {
  const { drive } = await setup(t)
  const root = folder(t, { 'a.tmp': '', 'b.tmp': '' })
  utimesSync(join(root, 'b.tmp'), new Date(), new Date('1962-05-04'))
  const [paths, notes] = await preview(drive, root, ['*.tmp', 'a*', '!b.tmp', 'privat'])
  t.alike([paths, notes.length], [['/b.tmp'], HAS.oldTimes ? 2 : 1])
  if (HAS.oldTimes) t.ok(/b\.tmp: .*1970/.test(notes[0]))
  t.ok(/privat .*matched nothing/.test(notes.at(-1)))
})

test('a source of excluded files deletes nothing, and rm can empty the drive', async (t) => {
  const { drive } = await setup(t, { files: { a: 'a', 'd/b': 'b' } })
  const options = { delete: true, exclude: ['.keep'] }
  await fails(t, 'INVALID_ARGUMENT', all(importPaths(drive, folder(t, { '.keep': '' }), options)))
  t.alike(
    (await all(remove(drive, '/'))).map(({ path }) => path),
    ['/a', '/d/b']
  )
})
