// The rules that are pure functions. Nothing here opens a connection.
import test from 'brittle'
import fc from 'fast-check'
import { beside, fileNameOf, shown } from '../../dist/web/address.js'
import { Credentials } from '../../dist/web/credentials.js'
import { digestHeaders } from '../../dist/web/digest-headers.js'
import { isPrivateHost, mayReach } from '../../dist/web/private-hosts.js'
import { pauseAskedBy, retryAfter } from '../../dist/web/retry.js'
import { doiIn } from '../../dist/web/services/doi.js'
import { isOfSite } from '../../dist/web/site-headers.js'
import { md5, SEED, sha256 } from '../helpers.js'

const holds = (t, property) =>
  t.execution(() => fc.assert(property, { seed: SEED, numRuns: Number(process.env.RUNS ?? 300) }))

test('private hosts, however a URL spells them', (t) => {
  const isPrivate = (host) => isPrivateHost(new URL(`http://${host}/`).hostname)
  const inside =
    'localhost a.LOCALHOST. 127.9.9.9 2130706433 0x7f.1 0 10.0.0.1 172.31.255.255 192.168.0.1 169.254.1.1 100.64.0.0 [::1] [::] [fd00::1] [fe80::1] [::ffff:10.0.0.1] [64:ff9b::10.0.0.1]'
  const outside =
    'example.org localhost.example.org 172.15.255.255 172.32.0.0 100.128.0.0 203.0.113.1 [2001:db8::1] [::ffff:203.0.113.1] [64:ff9b::203.0.113.1]'
  t.alike(
    inside.split(' ').filter((host) => !isPrivate(host)),
    []
  )
  t.alike(outside.split(' ').filter(isPrivate), [])
})

test('only a public host is kept from sending us to a private one', (t) => {
  t.absent(mayReach(['10.0.0.1'], true))
  t.absent(mayReach(['203.0.113.1', '10.0.0.1'], true), 'one private address is enough')
  t.ok(mayReach(['203.0.113.1'], true))
  t.ok(mayReach(['10.0.0.1'], false))
})

test('which URLs are of a site', (t) => {
  const is = (url, site, subdomains) => isOfSite(new URL(url), new URL(site), subdomains)
  t.ok(is('https://a.example/x', 'https://a.example/y'))
  t.ok(is('https://a.example', 'http://a.example'))
  t.ok(is('https://n.us.a.example', 'https://a.example', true))
  t.absent(is('https://n.a.example', 'https://a.example'))
  t.absent(is('http://a.example', 'https://a.example'))
  t.absent(is('http://n.a.example', 'https://a.example', true))
  t.absent(is('https://a.example:8443', 'https://a.example'))
  t.absent(is('https://nota.example', 'https://a.example', true))
  t.absent(is('https://a.example.b.example', 'https://a.example', true))
})

test('any name beside a list stays in its folder, and comes back from its URL', (t) => {
  const list = new URL('https://user:secret@a.example/pub/SUMS?token=secret')
  const unit = fc.oneof(
    fc.constantFrom(...'%2e#?:@ .+'),
    fc.string({ unit: 'grapheme', maxLength: 1 })
  )
  const names = fc.string({ unit, minLength: 1 }).filter((name) => !/[\\/]|^\.{0,2}$/.test(name))
  holds(
    t,
    fc.property(names, (name) => {
      const url = beside(list, name)
      return fileNameOf(url) === name && shown(url) === `https://a.example/pub/${name}`
    })
  )
})

test('digest headers', (t) => {
  // The example of RFC 9530, appendix B.1.
  const body = '{"hello": "world"}\n'
  const digest = 'sha-256=:RK/0qy18MlBSVnWgjwz6lZEWjP/lF5HF9bvEF8FabDg=:'
  const [wanted, asMd5] = [
    { 'sha2-256': sha256(body) },
    Buffer.from(md5(body), 'hex').toString('base64')
  ]
  const of = (status, headers) => digestHeaders({ status, headers })
  t.alike(of(206, { 'repr-digest': `unixsum=:AA==:, ${digest}` }), wanted)
  t.alike(of(200, { 'content-digest': digest }), wanted)
  t.alike(of(200, { digest: `MD5=${asMd5}` }), { md5: md5(body) })
  t.alike(of(206, { 'content-digest': digest, 'content-md5': asMd5 }), {}, 'these are of the part')
  t.alike(of(200, { digest: `SHA-256=${asMd5}` }), {}, 'too short')
})

test('Retry-After, and the spellings of a DOI', (t) => {
  t.is(retryAfter('120'), 120_000)
  t.is(retryAfter('Fri, 31 Dec 1999 23:59:59 GMT', 'Fri, 31 Dec 1999 23:59:50 GMT'), 9000)
  t.alike([retryAfter('soon'), retryAfter()], [0, 0])
  for (const address of [
    'DOI:10.5072/a<b',
    'https://doi.org/10.5072/a%3Cb?x',
    'http://dx.doi.org/10.5072%2Fa%3Cb'
  ])
    t.is(doiIn(address), '10.5072/a<b')
})

test('the pause that a limit asks for', (t) => {
  const date = 'Sun, 09 Sep 2001 01:50:00 GMT'
  const now = Date.parse(date)
  const pauses = [
    [429, { ratelimit: '"api";r=0;t=55' }, 55],
    [429, { ratelimit: '"day";r=900;t=80000, "minute";r=0;t=7' }, 7],
    [429, { ratelimit: 'limit=100, remaining=0, reset=9' }, 9],
    [429, { 'ratelimit-reset': '12' }, 12],
    [429, { 'x-ratelimit-reset': `${now / 1000 + 30}` }, 30],
    [429, { 'x-ratelimit-reset': `${now + 4000}` }, 4],
    [429, { 'retry-after': '2', ratelimit: '"api";r=0;t=55' }, 2],
    [403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '8' }, 8],
    [403, { 'x-ratelimit-remaining': '5', 'x-ratelimit-reset': '8' }, 0],
    [503, { ratelimit: '"api";r=40;t=55' }, 0],
    [429, { ratelimit: 'soon' }, 0]
  ]
  for (const [status, headers, seconds] of pauses)
    t.is(pauseAskedBy(status, { date, ...headers }), seconds * 1000, JSON.stringify(headers))
})

test("headers reach a service's other host only if they are for its pages", (t) => {
  const [page, api] = [new URL('https://a.example/x'), new URL('https://api.a.example')]
  function reached(site) {
    const credentials = new Credentials({ key: 'secret' })
    credentials.setSite(new URL(site))
    credentials.trustPartner(page, api)
    const urls = [api.href, 'http://api.a.example/', 'https://files.a.example/']
    return urls.filter((url) => credentials.headersFor(new URL(url)).key)
  }
  t.alike(reached(page), [api.href])
  t.alike(reached('https://b.example'), [])
})
