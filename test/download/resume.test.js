import { linkSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import fc from 'fast-check'
import { cli, contents, folder, md5, noise, SEED, sha256, startCli } from '../helpers.js'
import { NEEDS } from '../tools.js'
import { begin, downloaded, page, send, site, status } from '../web/sites.js'

const [OLD, NEW] = [noise(300_000, 1), noise(300_000, 2)]
const expect = sha256(NEW)

const whole = (bytes) => (request, response) => send(request, response, bytes)
const cut = (bytes, count) => (request, response) =>
  response.write(begin(request, response, bytes).subarray(0, count), () => response.socket?.end())
const stall = (bytes, count) => (request, response) =>
  response.write(begin(request, response, bytes).subarray(0, count))
const ignoring = (header, answer) => (request, response) =>
  answer({ headers: { ...request.headers, [header]: undefined } }, response)

/** Gives these answers to the GETs of /f in turn, and then the last for good. */
async function scripted(t, ...answers) {
  const ranges = []
  const { origin } = await site(t, (request, response, path) => {
    if (path !== '/f') return status(404)(request, response)
    if (request.method === 'HEAD') return response.end()
    ranges.push(Number(/\d+/.exec(request.headers.range) ?? 0))
    ;(answers.length > 1 ? answers.shift() : answers[0])(request, response)
  })
  return { url: `${origin}/f`, ranges }
}

const hasOnlyNew = (t, out) =>
  t.alike(contents(out, 'hex'), { f: NEW.toString('hex') }, 'the file, and no part')
const partIn = (out) =>
  readdirSync(out)
    .map((name) => join(out, name))
    .find((path) => /part\.\w+\.tmp$/.test(path))

async function untilPartHas(out, size) {
  while (!partIn(out) || statSync(partIn(out)).size < size) await sleep(20)
}

const SCRIPTS = {
  'cuts go on, more often than the retries': [
    [cut(NEW, 1000), cut(NEW, 1000), cut(NEW, 1000), whole(NEW)],
    [0, 1000, 2000, 3000]
  ],
  'a server that ignores Range': [
    [cut(NEW, 1000), ignoring('range', whole(NEW))],
    [0, 1000]
  ],
  'a file that has changed': [
    [cut(OLD, 1000), whole(NEW)],
    [0, 1000]
  ],
  'a changed file, and a server that ignores If-Range': [
    [cut(OLD, 1000), ignoring('if-range', whole(NEW))],
    [0, 1000, 0]
  ]
}
for (const [name, [answers, expected]] of Object.entries(SCRIPTS)) {
  test(name, async (t) => {
    const attempt = async (options, outcome) => {
      const { url, ranges } = await scripted(t, ...answers)
      const { brief, out } = await downloaded(t, url, { retries: 1, ...options })
      t.alike([brief, ranges], [{ f: outcome }, expected])
      hasOnlyNew(t, out)
    }
    await Promise.all([attempt({ expect }, 'written'), attempt({}, 'unchecked')])
  })
}

test('without a validator, pieces are joined only if a digest can judge them', async (t) => {
  const bare = (answer) => (request, response) => {
    const writeHead = response.writeHead.bind(response)
    response.writeHead = (code, headers) => writeHead(code, { ...headers, etag: 'W/"weak"' })
    answer(request, response)
  }
  for (const [options, expected] of [
    [{ expect }, [0, 1000, 0]],
    [{}, [0, 0]]
  ]) {
    const { url, ranges } = await scripted(t, bare(cut(OLD, 1000)), bare(whole(NEW)))
    hasOnlyNew(t, (await downloaded(t, url, options)).out)
    t.alike(ranges, expected)
  }
})

test('a stall goes on, and a sign-in page does not cost the part', async (t) => {
  const { url, ranges } = await scripted(t, stall(NEW, 1000), page, whole(NEW))
  const { brief, out } = await downloaded(t, url, { expect, timeout: 500 })
  t.alike(brief, { f: 'ACCESS_DENIED' })
  await downloaded(t, url, { expect, out })
  t.alike(ranges, [0, 1000, 1000])
  hasOnlyNew(t, out)
})

test('a kill goes on, and a second process leaves the first alone', async (t) => {
  const { url, ranges } = await scripted(t, stall(NEW, 100_000), whole(NEW))
  const out = folder(t)
  const first = startCli(['download', url, out])
  await untilPartHas(out, 100_000)
  t.alike((await downloaded(t, url, { out, expect })).brief, { f: 'WRITE_CONFLICT' })
  first.child.kill('SIGKILL')
  await first.done
  t.absent(readdirSync(out).includes('f'))
  const { status, stdout } = await cli(['download', url, out])
  t.alike([status, stdout.includes(expect), ranges], [1, true, [0, 100_000]])
  hasOnlyNew(t, out)
})

test('a signal stops it with its reason, and keeps the part', async (t) => {
  const { url } = await scripted(t, stall(NEW, 1000))
  const [out, stop, reason] = [folder(t), new AbortController(), new Error('enough')]
  const running = downloaded(t, url, { expect, out, signal: stop.signal }).catch((error) => error)
  await untilPartHas(out, 1000)
  stop.abort(reason)
  t.is(await running, reason)
  t.is(statSync(partIn(out)).size, 1000)
})

test(
  'a part that is linked to a finished file is not written to',
  NEEDS.specialFiles,
  async (t) => {
    const { url } = await scripted(t, cut(OLD, 1000), whole(NEW))
    const { out } = await downloaded(t, url, { expect, retries: 0 })
    const kept = join(folder(t), 'kept')
    linkSync(partIn(out), kept)
    hasOnlyNew(t, (await downloaded(t, url, { expect, out })).out)
    t.alike(readFileSync(kept), OLD.subarray(0, 1000))
  }
)

test('whatever a server does, the name has the right bytes or none', async (t) => {
  const answer = fc
    .record({
      bytes: fc.constantFrom(OLD, NEW, NEW.subarray(0, 5000)),
      count: fc.integer({ min: 1, max: 400_000 }),
      deaf: fc.constantFrom('range', 'if-range', 'none')
    })
    .map(({ bytes, count, deaf }) => ignoring(deaf, cut(bytes, count)))
  const answers = fc.array(fc.oneof(answer, fc.constantFrom(page, status(416), status(500))), {
    maxLength: 4
  })
  const property = fc.asyncProperty(answers, async (script) => {
    const { url } = await scripted(t, ...script, whole(NEW))
    const out = folder(t)
    for (let run = 0; run <= script.length; run++) {
      const { brief } = await downloaded(t, url, { expect: md5(NEW), out, retries: 0 })
      if (readdirSync(out).includes('f') !== (brief.f === 'written')) return false
      if (brief.f === 'written') return readFileSync(join(out, 'f')).equals(NEW)
    }
    return false
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: Number(process.env.RUNS ?? 30) }))
})
