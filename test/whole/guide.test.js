// Runs the commands of docs/guide.md, against an imitation of the Internet Archive and a loopback DHT.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { contents, folder, inRepo, md5, noise, startCli, testnet, until } from '../helpers.js'
import { rot } from '../store/stores.js'
import { HAS, PATIENCE } from '../tools.js'
import { pages } from '../web/sites.js'

const ROTTING = 'maps/1890.tif'
const FILES = {
  'about.txt': Buffer.from('The records of the town'),
  [ROTTING]: noise(300_000, 1),
  'minutes/1891 spring.pdf': noise(100_000, 2)
}

const FRONT_PAGE = 'http://127.0.0.1:8080/'
const WITH_PEERS = ['share', 'clone', 'copies']

/** The lines of a page's code blocks in some languages, in order. */
function linesIn(page, ...languages) {
  return [...page.matchAll(/^```(\w*)\r?\n(.*?)^```/gms)]
    .filter(([, language]) => languages.includes(language))
    .flatMap(([, , code]) => code.trim().split(/\r?\n/))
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
  printed = ''

  constructor(t, lines, bootstrap) {
    Object.assign(this, { t, lines, bootstrap })
  }

  /** Starts the next line, which must be a `command`. The added flags keep it to loopback. */
  #start(command, cwd) {
    const line = this.lines.shift()
    const [program, ...words] = wordsOf(line)
    if (program !== 'hyperdrive-hashes' || words[0] !== command)
      throw new Error(`the guide has "${line}" where ${command} was expected`)
    const args = words.map((word) => word.replace(/<\w+>|^\w+:.*/, (name) => this.#valueOf(name)))
    if (WITH_PEERS.includes(command) || args.includes('--peers'))
      args.push('--bootstrap', this.bootstrap.join())
    if (command === 'serve') args.push('--port', '0')
    return { line, ...startCli(args, { cwd }) }
  }

  #valueOf(name) {
    if (name in this.values) return this.values[name]
    throw new Error(`nothing stands in for ${name}`)
  }

  async runs(command, cwd, expected = 0) {
    const { line, done } = this.#start(command, cwd)
    const { status, stdout, stderr } = await done
    this.t.is(status, expected, status === expected ? line : `${line}\n${stdout}${stderr}`)
    this.printed += stdout
    return stdout + stderr
  }

  /** For a command that stays. It resolves once the command has printed what `ready` matches. */
  async leavesRunning(command, cwd, ready) {
    const { line, child, done } = this.#start(command, cwd)
    const stop = () => (child.kill(), done)
    this.t.teardown(stop, { order: -1 })
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
    await until(() => ready.test(output) || child.exitCode !== null, PATIENCE)
    if (child.exitCode !== null) throw new Error(`${line}\n${output}`)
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

test('the guide leads from a download to a repaired archive', async (t) => {
  t.timeout(2 * PATIENCE)
  const guide = readFileSync(inRepo('docs/guide.md'), 'utf8')
  const [home, away] = [folder(t), folder(t)]
  const reader = new Reader(t, linesIn(guide, 'sh', 'crontab'), await testnet(t))
  const { values } = reader
  values['<address>'] = await archiveItem(t)
  values['<folder>'] = home

  await reader.runs('add', home)
  await reader.runs('check', home)

  const server = await reader.leavesRunning('serve', home, /^http:\S+(?=\n)/m)
  values[FRONT_PAGE] = server.said
  await reader.runs('download', home)
  t.alike(contents(join(home, 'copy'), null), FILES)

  const seeder = await reader.leavesRunning('share', home, /^[0-9a-f]{64}$/m)
  values['<key>'] = seeder.said
  t.ok(readFileSync(join(home, 'report.html'), 'utf8').includes(seeder.said), 'the report has it')
  await reader.leavesRunning('clone', away, /is here\n/)
  await reader.runs('copies', home)

  // Cron starts elsewhere.
  t.ok((await reader.runs('verify', away)).includes('3 ok'), 'the first night reads every file')
  await reader.runs('copies', away)

  if (!HAS.deleteOpen) await Promise.all([server.stop(), seeder.stop()])
  rot(join(home, 'store'), '.blob', FILES[ROTTING].subarray(100_000, 100_032))
  await reader.runs('verify', home, 1)
  await reader.runs('repair', home)
  await reader.runs('verify', home)
  if (HAS.deleteOpen) {
    const served = await fetch(`${server.said}files/${ROTTING}`)
    t.is(md5(Buffer.from(await served.arrayBuffer())), md5(FILES[ROTTING]), 'it is served again')
  }

  t.alike(reader.lines, [], 'no command is left')
  for (const line of linesIn(guide, 'text')) t.ok(reader.printed.includes(line), `prints ${line}`)
})
