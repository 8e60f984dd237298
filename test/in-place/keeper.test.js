// A careless keeper of a folder in place. `npm run test:keeper` plays 300 runs.
import { cpSync, existsSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { adopt } from '../../dist/index.js'
import { contents, folder, md5, noise, SEED } from '../helpers.js'
import { pruned } from '../prune/traces.js'
import { add, killedAdd, repaired, using } from '../store/stores.js'
import { rotFile, verdicts } from './folders.js'

const NAMES = ['a', 'b', 'c', 'd']

class Keeper {
  #edits = 0

  constructor(t) {
    this.t = t
    this.root = join(folder(t), 'files')
    /** Every content that the keeper has written, for repairs. */
    this.archive = folder(t)
    cpSync(folder(t, { stays: 'so that the folder is never empty' }), this.root, {
      recursive: true
    })
  }

  get store() {
    return join(this.root, 'store')
  }

  /** The md5 of each of the keeper's own files. */
  get files() {
    const own = Object.entries(contents(this.root, null)).filter(
      ([name]) => !/^(store|\.hyper)/.test(name)
    )
    return Object.fromEntries(own.map(([name, bytes]) => [`/${name}`, md5(bytes)]))
  }

  write(name) {
    const bytes = noise([700, 70_000, 600_000][this.#edits % 3], ++this.#edits)
    for (const path of [join(this.root, name), join(this.archive, md5(bytes))])
      writeFileSync(path, bytes)
    utimesSync(join(this.root, name), 0, 10 * this.#edits)
  }

  /** The keeper's own moves. */
  changes = {
    write: (name) => this.write(name),
    rot: (name) => this.#has(name) && rotFile(join(this.root, name)),
    erase: (name) => rmSync(join(this.root, name), { force: true }),
    rename: (name, other) =>
      this.#has(name) && renameSync(join(this.root, name), join(this.root, other)),
    twin: (name, other) =>
      this.#has(name) && name !== other && cpSync(join(this.root, name), join(this.root, other)),
    move: () => renameSync(this.root, (this.root += '-moved')),
    restore: async () => {
      cpSync(this.root, (this.root += '-copy'), { recursive: true, preserveTimestamps: true })
      await adopt(this.store)
    },
    editWhileRead: async (name) => {
      const editing = setInterval(() => this.write(name), 15)
      await add(this.store, this.root, { checksum: true }).finally(() => clearInterval(editing))
    }
  }

  /** These must leave the files as they are. */
  commands = {
    add: () => add(this.store, this.root, { delete: true }),
    dedupe: () => add(this.store, this.root, { dedupe: true, checksum: true }),
    kill: () => killedAdd(this.store, this.root),
    prune: () => pruned(this.store, { all: true })
  }

  #has(name) {
    return existsSync(join(this.root, name))
  }

  async play(t, [move, name, other]) {
    const before = this.files
    if (move in this.changes) await this.changes[move](name, other)
    else if (move in this.commands) {
      await this.commands[move]()
      t.alike(this.files, before, `${move} left the files alone`)
    } else await this.#repair(t, move === 'rebuild', before)

    const [found, files, recorded] = [
      await verdicts(this.store),
      this.files,
      await this.#recorded()
    ]
    const sound = Object.keys(recorded).filter((path) => files[path] === recorded[path])
    const passed = Object.keys(found).filter((path) => found[path] === 'ok')
    t.alike(passed, sound, `after ${move} ${name}, just the true files are ok`)
  }

  /** It may replace only a damaged file, and must keep that. */
  async #repair(t, rebuilds, before) {
    const found = await verdicts(this.store)
    if (rebuilds) rmSync(join(this.store, 'db/CURRENT'))
    await repaired(this.store, { from: [this.archive] })
    const [after, anywhere] = [this.files, Object.values(contents(this.root, null)).map(md5)]
    const isSpared = (path) =>
      after[path] === before[path] || (found[path] === 'damaged' && anywhere.includes(before[path]))
    t.alike(
      Object.keys({ ...before, ...after }).filter((path) => !isSpared(path)),
      []
    )
  }

  #recorded() {
    return using(this.store, { readOnly: true }, async (drive) => {
      const recorded = {}
      for await (const { path, hashes } of drive.files()) recorded[path] = hashes.md5
      return recorded
    })
  }
}

for (let seed = SEED; seed < SEED + Number(process.env.KEEPER_RUNS ?? 2); seed++) {
  test(`a careless keeper loses no file in place, and gets no false ok (seed ${seed})`, async (t) => {
    const keeper = new Keeper(t)
    for (const name of NAMES) keeper.write(name)
    await using(keeper.store, { create: true, hashes: ['md5', 'sha256'] }, () => {})
    await add(keeper.store, keeper.root, { inPlace: true })
    const moves = [
      ...Object.keys({ ...keeper.changes, ...keeper.commands }),
      'add',
      'repair',
      'rebuild'
    ]
    const step = fc.tuple(...[moves, NAMES, NAMES].map((items) => fc.constantFrom(...items)))
    for (const taken of fc.sample(fc.noBias(step), { seed, numRuns: 24 }))
      await keeper.play(t, taken)
  })
}
