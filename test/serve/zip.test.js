import { once } from 'node:events'
import { statSync } from 'node:fs'
import { get as open } from 'node:http'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import test from 'brittle'
import { ZipArchiveEntry } from 'compress-commons'
import { unzipSync } from 'fflate'
import { claimOf, contents, file, folder, MiB, noise, run } from '../helpers.js'
import { lacks } from '../tools.js'
import { BROWSER, rotBlock, site, targetsIn, textOf } from './sites.js'

const FILES = {
  '12:30 é/日本 #1.txt': Buffer.from('a'),
  '12:30 é/empty': Buffer.alloc(0),
  '12:30 é/in/large': noise(2 * MiB + 1)
}

const unpacked = ({ bytes }) =>
  Object.fromEntries(
    Object.entries(unzipSync(bytes)).map(([name, data]) => [name, Buffer.from(data)])
  )

test("a folder's page leads to its zip", async (t) => {
  const { drive, get, url } = await site(t, { ...FILES, other: 'x' })
  await drive.symlink('/12:30 é/link', 'empty')
  const page = await get('files/12%3A30%20%C3%A9/', BROWSER)
  const zip = await get(targetsIn(page)['Download this folder as a zip'].slice('../../'.length))
  t.alike(unpacked(zip), FILES)
  t.ok(zip.headers['content-disposition'].endsWith("UTF-8''12%3A30%20%C3%A9.zip"))
  t.ok(textOf(page).includes(`download "${url}files/12%3A30%20%C3%A9/" 12_30_é`))
  t.ok(textOf(page).includes('leave out 1 symbolic link.'))
  t.alike(unpacked(await get('zip')), { ...FILES, other: Buffer.from('x') })
  for (const path of ['zip/other', 'zip/12']) t.is((await get(path)).status, 404, path)
})

test('unzip gets the times, in any zone', { skip: lacks('unzip') }, async (t) => {
  const { drive, get } = await site(t, {})
  const times = { odd: Date.UTC(2021, 5, 1, 12, 0, 1), early: Date.UTC(1975, 0, 2) }
  for (const [name, mtime] of Object.entries(times)) await drive.put(`/d/${name}`, name, { mtime })
  const cwd = folder(t)
  const env = { PATH: process.env.PATH, TZ: 'EST5' }
  const zipped = async () => file(t, 'd.zip', (await get('zip/d')).bytes)
  t.is((await run('unzip', [await zipped()], { cwd, env })).status, 0)
  t.alike(contents(cwd), { 'd/early': 'early', 'd/odd': 'odd' })
  for (const [name, mtime] of Object.entries(times))
    t.is(statSync(join(cwd, 'd', name)).mtimeMs, mtime)

  // The library is made to write each entry as it does past 4 GiB.
  const { isZip64 } = ZipArchiveEntry.prototype
  t.teardown(() => (ZipArchiveEntry.prototype.isZip64 = isZip64))
  ZipArchiveEntry.prototype.isZip64 = () => true
  const { stdout } = await run('unzip', ['-l', await zipped()], { env })
  t.ok(/ 07:00 +d\/odd/.test(stdout), 'with Zip64 too')
})

test('a zip with a bad file in it is no success, and no zip', async (t) => {
  const large = noise(2 * MiB)
  const files = { '/early/a': 'a', '/late/a': large, '/false/a': large }
  const { plain, get, damaged } = await site(t, files)
  await rotBlock(plain, '/early/a')
  await rotBlock(plain, '/late/a', 31)
  await plain.put('/false/b', large, { metadata: claimOf(noise(large.length, 1)) })
  t.is((await get('zip/early')).status, 500)
  for (const [name, path] of Object.entries({ late: '/late/a', false: '/false/b' })) {
    const cut = await get(`zip/${name}`)
    t.absent(cut.isWhole)
    t.exception(() => unpacked(cut), /invalid zip/)
    const again = await get(`zip/${name}`)
    t.alike([again.status, again.text.split(':')[0]], [500, path])
  }
  t.alike(damaged, ['/early/a', '/late/a', '/false/b'])
})

test('a path that would leave the folder is not zipped', async (t) => {
  const { plain, get } = await site(t, { '/d/a': 'a' })
  const { value } = await plain.entry('/d/a')
  await plain.db.sub('files', { keyEncoding: 'utf-8' }).put('/d/../../b', value)
  t.is((await get('zip/d')).status, 409)
  t.absent((await get('files/d/')).text.includes('zip/d'))
})

test('a name that Windows would take for a drive stays in the folder', async (t) => {
  const { get } = await site(t, { '/C:/a': 'a', '/d:b': 'b' })
  t.alike(Object.keys(unpacked(await get('zip'))), ['./C:/a', './d:b'])
})

test('a zip is cut if a file leaves its folder meanwhile, and not for other writes', async (t) => {
  // The first is more than the system buffers, so the zip waits for its client.
  const files = { '/d/a': Buffer.alloc(24 * MiB), '/d/b': 'b', '/e': 'e' }
  const { drive, url } = await site(t, files)
  async function zippedDuring(write) {
    const [response] = await once(open(`${url}zip/d`, { agent: false }), 'response')
    await write()
    return buffer(response).then(
      (bytes) => Object.keys(unzipSync(bytes)).length,
      ({ code }) => code
    )
  }
  t.is(await zippedDuring(() => Promise.all([drive.del('/e'), drive.put('/d/b', 'x')])), 2)
  t.is(await zippedDuring(() => drive.del('/d/b')), 'ECONNRESET')
})
