import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { importAddress } from '../../dist/index.js'
import {
  all,
  brief,
  cli,
  defaults,
  folder,
  md5,
  MiB,
  noise,
  setup,
  sha256,
  statuses
} from '../helpers.js'
import { tamper } from '../store/stores.js'
import { begin, pages, send } from '../web/sites.js'

const LARGE = noise(3 * MiB)

async function item(t, recorded, served = recorded) {
  const files = Object.entries(recorded).map(([name, content]) => ({
    name,
    size: `${content.length}`,
    mtime: '1500000000',
    md5: md5(content)
  }))
  const routes = Object.entries(served).map(([name, content]) => [
    `/download/item/${name}`,
    content
  ])
  const { origin, seen } = await pages(t, {
    '/metadata/item': { files },
    ...Object.fromEntries(routes)
  })
  const taken = () => seen.map(({ path }) => path.slice('/download/item/'.length)).filter(Boolean)
  return { address: `${origin}/details/item`, taken, seen }
}

test("entries get the catalog's hashes and mtime, and wrong bytes leave no blocks", async (t) => {
  const { drive, plain, store } = await setup(t)
  const good = { small: 'a', 'd/large': LARGE, empty: '' }
  const { address, taken } = await item(
    t,
    { ...good, rotten: LARGE },
    { ...good, rotten: noise(3 * MiB, 1) }
  )
  t.alike(await statuses(importAddress(drive, address, { to: '/in' })), {
    '/in/small': 'added',
    '/in/d/large': 'added',
    '/in/empty': 'added',
    '/in/rotten': 'failed'
  })
  t.is((await plain.getBlobs()).core.byteLength, LARGE.length + 1)
  t.ok((await plain.get('/in/d/large')).equals(LARGE))
  t.alike(await drive.hashes('/in/d/large'), { ...defaults(LARGE), md5: md5(LARGE) })
  t.is((await drive.stat('/in/small')).mtime, 1_500_000_000_000)
  t.alike(
    readdirSync(store).filter((name) => name.endsWith('.tmp')),
    []
  )

  const { version } = drive
  const again = await statuses(importAddress(drive, address, { to: '/in', exclude: ['rotten'] }))
  t.alike(
    [new Set(Object.values(again)), drive.version, taken().length],
    [new Set(['unchanged']), version, 4]
  )
})

test('only what the drive lacks is downloaded', async (t) => {
  const { drive } = await setup(t, {
    files: { '/same': 'a', '/other': 'old', '/cleared': 'c', '/file': 'x' }
  })
  await drive.clear('/cleared')
  const { address, taken } = await item(t, {
    same: 'a',
    other: 'new',
    cleared: 'c',
    'file/below': 'y'
  })
  const outcomes = {
    '/same': 'updated',
    '/other': 'added',
    '/cleared': 'added',
    '/file/below': 'failed'
  }
  const { version } = drive
  t.alike(await statuses(importAddress(drive, address, { dryRun: true })), outcomes)
  t.alike([drive.version, taken()], [version, []])
  t.alike(await statuses(importAddress(drive, address, { immutable: true, include: ['other'] })), {
    '/other': 'failed'
  })
  t.is(String(await drive.get('/other')), 'old')

  const results = await all(importAddress(drive, address))
  t.alike(Object.fromEntries(results.map(({ path, status }) => [path, status])), outcomes)
  t.alike(
    results.filter(({ replaced }) => replaced).map(({ path }) => path),
    ['/other']
  )
  t.alike([...new Set(taken())].sort(), ['cleared', 'other'])
  t.alike(await drive.hashes('/same'), { ...defaults('a'), md5: md5('a') })
})

test('add resumes in a later run, and the store stays sound', async (t) => {
  const answer = (request, response) =>
    request.headers.range
      ? send(request, response, LARGE)
      : response.write(begin(request, response, LARGE).subarray(0, MiB), () =>
          response.socket.end()
        )
  const { address, seen } = await item(t, { large: LARGE }, { large: answer })
  const store = join(folder(t), 'store')
  t.alike(brief(await cli(['add', store, address, '--retries', '0', '--json'])), [
    1,
    'failed /large'
  ])
  t.alike(brief(await cli(['add', store, address, '--json'])), [0, 'added /large'])
  t.is(seen.at(-1).headers.range, `bytes=${MiB}-`)
  t.alike(brief(await cli(['check', store, address, '--deep', '--json'])), [0, 'match large'])
})

test('add keeps an unchecked file and fails, and takes no digest for a path', async (t) => {
  const { origin } = await pages(t, { '/f': 'a' })
  const cwd = folder(t, { local: 'a' })
  const added = await cli(['add', 'store', `${origin}/f`, '--json'], { cwd })
  t.alike([...brief(added), added.json()[0].hashes['sha2-256']], [1, 'unchecked /f', sha256('a')])
  t.is((await cli(['add', 'store', 'local', '--expect', md5('b')], { cwd })).status, 2)
})

test('with checksum, a stored copy that has rotted is downloaded again', async (t) => {
  const [{ drive }, { address, taken }] = [await setup(t), await item(t, { a: 'abc' })]
  await all(importAddress(drive, address))
  await tamper(drive.blobs.core, 0)
  t.alike(await statuses(importAddress(drive, address, { checksum: true })), { '/a': 'added' })
  t.alike([String(await drive.get('/a')), taken()], ['abc', ['a', 'a']])
})
