// Runs the commands of docs/guide.md, against an imitation of the Internet Archive and a loopback DHT.
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { contents, folder, inRepo, md5, noise, startCli, testnet, until } from '../helpers.js'
import { rotFile } from '../in-place/folders.js'
import { HAS, PATIENCE } from '../tools.js'
import { pages } from '../web/sites.js'

const ROTTING = 'maps/1890.tif'
const FILES = {
  'about.txt': Buffer.from('The records of the town'),
  [ROTTING]: noise(300_000, 1),
  'letters/mayor.pdf': noise(100_000, 2)
}

const FRONT_PAGE = 'http://127.0.0.1:8080/'
const WITH_PEERS = ['share', 'clone', 'copies']

/** A page's commands, each with the lines that it is shown to print. */
function stepsIn(page) {
  const steps = []
  for (const [, language, code] of page.matchAll(/^```(\w*)\r?\n(.*?)^```/gms)) {
    for (const line of code.trim().split(/\r?\n/)) {
      if (language === 'console' && !line.startsWith('$ ')) steps.at(-1).shown.push(line)
      else steps.push({ line: line.replace(/^\$ /, ''), shown: [] })
    }
  }
  return steps
}

/** In the guide, an ellipsis stands for any text. */
function isAmong(output, shown) {
  const parts = shown.split('…').map((part) => part.replace(/[^\w ]/g, '\\$&'))
  return new RegExp(`^${parts.join('.*')}$`, 'm').test(output)
}

/** A line's words as a shell would split them, without the five times of a crontab line. */
function wordsOf(line) {
  const words = line.replace(/^([\d*]+ +){5}/, '').match(/"[^"]*"|\S+/g)
  return words.map((word) => word.replace(/^"(.*)"$/, '$1'))
}

/** Somebody who types the guide's commands one after another. */
class Reader {
  /** By placeholder. */
  values = {}

  constructor(t, steps, bootstrap) {
    Object.assign(this, { t, steps, bootstrap })
  }

  /** Starts the next line, which must be a `command`. The added flags keep it to loopback. */
  #start(command, cwd) {
    const { line, shown } = this.steps.shift()
    const [program, ...words] = wordsOf(line)
    if (program !== 'hyperdrive-hashes' || words[0] !== command)
      throw new Error(`the guide has "${line}" where ${command} was expected`)
    const args = words.map((word) => word.replace(/<\w+>|^\w+:.*/, (name) => this.#valueOf(name)))
    if (WITH_PEERS.includes(command) || args.includes('--peers'))
      args.push('--bootstrap', this.bootstrap.join())
    if (command === 'serve') args.push('--port', '0')
    return { line, shown, ...startCli(args, { cwd }) }
  }

  #valueOf(name) {
    if (name in this.values) return this.values[name]
    throw new Error(`nothing stands in for ${name}`)
  }

  #expect(output, shown) {
    for (const line of shown)
      this.t.ok(isAmong(output, line), isAmong(output, line) ? line : `${line}\n${output}`)
  }

  async runs(command, cwd, expected = 0) {
    const { line, shown, done } = this.#start(command, cwd)
    const { status, stdout, stderr } = await done
    this.t.is(status, expected, status === expected ? line : `${line}\n${stdout}${stderr}`)
    this.#expect(stdout + stderr, shown)
    return stdout + stderr
  }

  /** For a command that stays. It resolves once the command has printed what `ready` matches. */
  async leavesRunning(command, cwd, ready) {
    const { line, shown, child, done } = this.#start(command, cwd)
    const stop = () => (child.kill(), done)
    this.t.teardown(stop, { order: -1 })
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
    await until(() => ready.test(output) || child.exitCode !== null, PATIENCE)
    if (child.exitCode !== null) throw new Error(`${line}\n${output}`)
    this.#expect(output, shown)
    return { said: ready.exec(output)[0], stop }
  }
}

async function archiveItem(t) {
  const files = Object.entries(FILES)
  const rows = files.map(([name, bytes]) => ({ name, size: `${bytes.length}`, md5: md5(bytes) }))
  const { origin } = await pages(t, {
    '/metadata/town': { files: rows },
    ...Object.fromEntries(files.map(([name, bytes]) => [`/download/town/${name}`, bytes]))
  })
  return `${origin}/details/town`
}

test('the guide leads from a download to the yearly report', async (t) => {
  t.timeout(2 * PATIENCE)
  const guide = readFileSync(inRepo('docs/guide.md'), 'utf8')
  const [home, away] = [folder(t), folder(t)]
  const reader = new Reader(t, stepsIn(guide), await testnet(t))
  const { values } = reader
  values['<address>'] = await archiveItem(t)
  values['<folder>'] = home

  for (const command of ['download', 'add', 'check']) await reader.runs(command, home)

  const server = await reader.leavesRunning('serve', home, /^http:\S+(?=\n)/m)
  values[FRONT_PAGE] = server.said
  await reader.runs('download', home)
  t.alike(contents(join(home, 'copy'), null), FILES)

  const seeder = await reader.leavesRunning('share', home, /^[0-9a-f]{64}$/m)
  values['<key>'] = seeder.said
  await reader.leavesRunning('clone', away, /is here\n/)
  await reader.runs('copies', home)

  // Cron starts elsewhere.
  for (const command of ['verify', 'copies']) t.is(await reader.runs(command, away), '')

  if (!HAS.deleteOpen) await Promise.all([server.stop(), seeder.stop()])
  rotFile(join(home, 'archive', ROTTING))
  await reader.runs('verify', home, 1)
  await reader.runs('repair', home)
  await reader.runs('verify', home)
  if (HAS.deleteOpen) {
    const served = await fetch(`${server.said}files/${ROTTING}`)
    t.is(md5(Buffer.from(await served.arrayBuffer())), md5(FILES[ROTTING]), 'it is served again')
  }

  rmSync(join(home, reader.steps.shift().line.replace(/^rm /, '')))
  for (const command of ['add', 'prune', 'events']) await reader.runs(command, home)
  const report = readFileSync(join(home, '2026.html'), 'utf8')
  for (const text of ['>Every file was proved', '1 complete', '1 failure, all mended'])
    t.ok(report.includes(text), text)
  t.absent((report + readFileSync(join(home, 'receipt.html'))).includes(seeder.said))
  t.alike(reader.steps, [], 'no command is left')
})
