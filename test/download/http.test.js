import { readdirSync } from 'node:fs'
import test from 'brittle'
import fc from 'fast-check'
import { download, importAddress } from '../../dist/index.js'
import { all, cli, fails, folder, md5, SEED, setup, sha256, statuses } from '../helpers.js'
import { downloaded, pages, send, site, status } from '../web/sites.js'

const base64 = (content) => Buffer.from(sha256(content), 'hex').toString('base64')

test('a digest on a redirect checks what the mirror sends', async (t) => {
  // Each mirror vouches for its own bytes.
  const mirror = await site(t, (request, response, path) =>
    send(request, response, path, { digest: `SHA-256=${base64(path)}` })
  )
  const ofBody = `sha-256=:${base64('')}:`
  const redirects = [
    [{ digest: `SHA-256=${base64('/good')}` }, 'HASH_MISMATCH'],
    [{ 'repr-digest': `sha-256=:${base64('/good')}:` }, 'HASH_MISMATCH'],
    [{ 'x-linked-etag': `"${sha256('/good')}"` }, 'HASH_MISMATCH'],
    [{ 'content-digest': ofBody, 'repr-digest': ofBody }, 'written']
  ]
  for (const [headers, ofBad] of redirects) {
    const to = (path) => status(302, { location: mirror.origin + path, ...headers })
    const { origin } = await pages(t, { '/good': to('/good'), '/bad': to('/bad') })
    t.alike((await downloaded(t, `${origin}/good`)).brief, { good: 'written' })
    t.alike((await downloaded(t, `${origin}/bad`)).brief, { bad: ofBad })
  }
})

test("an index page's links are read as HTML has them", async (t) => {
  const routes = {}
  const { origin } = await pages(t, routes)
  const unit = fc.constantFrom(..."a '&;é=(+,")
  const names = fc.sample(fc.string({ unit, maxLength: 6 }), { seed: SEED, numRuns: 12 })
  const entity = (character) => `&#x${character.charCodeAt(0).toString(16)};`
  const spellings = [
    (name) => `<a href="${name.replaceAll('&', '&amp;')}">`,
    (name) => `<A class=x HREF = '${name.replace(/['&]/g, entity)}'>`,
    (name) => `<a href=${name.replace(/\W/g, entity)}>`,
    (name) => `<base href="deep/"><a title="href=x" href="../${encodeURIComponent(name)}">`
  ]
  for (const [at, middle] of names.entries()) {
    const [name, list] = [`f${middle}.iso`, `v${middle}1-CHECKSUM`]
    const link = spellings[at % spellings.length]
    const charset = at % 3 ? 'utf-8' : 'latin1'
    const html = `<html><meta charset=${charset}>${link(name)}${link(list)}<!-- <a href=MD5SUMS> -->`
    routes[`/${at}/`] = Buffer.from(html, charset)
    routes[`/${at}/${name}`] = 'a'
    routes[`/${at}/${list}`] = `${md5('a')}  ${name}\n`
    routes[`/${at}/MD5SUMS`] = `${md5('b')}  ${name}\n`
    const { brief } = await downloaded(t, `${origin}/${at}/${encodeURIComponent(name)}`)
    t.alike(brief, { [name]: 'written' }, html)
  }
})

test('a name that is too long or too deep fails that file alone', async (t) => {
  const names = ['a/'.repeat(6000) + 'x', 'b/'.repeat(100_000) + 'x', 'c'.repeat(300), 'ok']
  const list = names.map((name) => `${md5('a')}  ${name}\n`).join('')
  const { origin } = await pages(t, { '/MD5SUMS': list, '/ok': 'a' })
  const address = `${origin}/MD5SUMS`
  for (const options of [{}, { exclude: ['*.tmp'] }]) {
    const { brief, out } = await downloaded(t, address, { catalog: true, ...options })
    t.alike(
      names.map((name) => brief[name]),
      [...Array(3).fill('INVALID_NAME'), 'written']
    )
    t.alike(readdirSync(out), ['ok'])
  }
  const { drive } = await setup(t)
  const added = await statuses(importAddress(drive, address, { catalog: true }))
  t.alike(Object.values(added).sort(), ['added', 'failed', 'failed', 'failed'])
})

test(
  'a deep name that the disk takes is written',
  { skip: process.platform !== 'linux' },
  async (t) => {
    const name = 'a/'.repeat(1100) + 'x'
    const { origin } = await pages(t, { '/MD5SUMS': `${md5('a')}  ${name}\n`, [`/${name}`]: 'a' })
    const out = folder(t)
    const results = download(`${origin}/MD5SUMS`, out, { catalog: true })
    t.alike(Object.values(await statuses(results)), ['written'])
  }
)

test('a second address is not taken for the folder', async (t) => {
  const { origin, seen } = await pages(t, {})
  await fails(t, 'INVALID_ARGUMENT', all(download(`${origin}/a`, `${origin}/b`)))
  t.alike(seen, [])
})

test('a silent download speaks only of what is wrong', async (t) => {
  const { origin } = await pages(t, { '/a': 'a', '/a.md5': md5('a'), '/b': 'b' })
  const silently = (name) => cli(['download', `${origin}/${name}`, folder(t), '--silent'])
  const [good, bad] = await Promise.all([silently('a'), silently('b')])
  t.alike([good.status, good.stdout + good.stderr], [0, ''])
  t.alike([bad.status, bad.stdout.startsWith('unchecked')], [1, true])
})
