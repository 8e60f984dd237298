// A careless keeper of one drive in several folders, and what must hold whatever the keeper does.
import assert from 'node:assert/strict'
import { existsSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { adopt, HashesError, history, info, prune, remove } from '../../dist/index.js'
import { all, folder, md5, noise, statuses, until } from '../helpers.js'
import { BACK_UP, RESTORE } from '../store/copying.js'
import {
  add,
  addPlainly,
  cloneInto,
  HARM,
  killedAdd,
  newStore,
  repaired,
  snapshot,
  someFiles,
  storeOf,
  using,
  whileSharing
} from '../store/stores.js'
import { SERVICES } from './services.js'

const PEER_TIMEOUT = 400
/** The docs allow these beside `share` and `serve`. For any other move the keeper stops them. */
const BESIDE_READERS = ['add', 'rm', 'prune', 'kill', 'repair', 'adopt']
const DISTURBANCES = ['move', 'swap', 'erase']

/** Undefined where a command refuses in its own words. Any other error is a fault. */
const attempt = (work) =>
  work.catch((error) => (error instanceof HashesError ? undefined : Promise.reject(error)))

const reading = (path, use) => attempt(using(path, { readOnly: true, onDamage() {} }, use))

export class Keeper {
  /** What has been done, to show when something fails. */
  steps = []
  /** Each has a `path`, the files that were `reported` as added, and what has been done to it. */
  #copies = []
  /** The digest of every block that was signed, and the greatest length, by core and fork. */
  #signed = new Map()
  #lengths = new Map()
  /** Set once a copy was adopted that had not been shown a newer one. */
  #hasForked = false
  #throws = 0
  /** Each has the `copy` that it runs on. */
  #services = []

  constructor(t, seed, bootstrap) {
    this.t = t
    this.seed = seed
    this.peers = { bootstrap, timeout: PEER_TIMEOUT }
  }

  async play(count) {
    const { store, source } = await storeOf(this.t, someFiles(2, 6000, 'first'))
    this.writer = { path: store, reported: ['/first0000', '/first0001'] }
    this.#copies.push(this.writer)
    this.sources = [source, (await storeOf(this.t, someFiles(3, 6000, 'foreign'))).store]
    this.key = (await reading(store, info)).key
    await this.#noteBlocks(store)
    // prettier-ignore
    const moves = [
      'add', 'add', 'add', 'add', 'rm', 'rm', 'prune', 'kill', 'addPlainly', 'backUp', 'backUp', 'backUp', 'restore',
      'restore', 'clone', 'damage', 'damage', 'damage', 'damage', 'repair', 'repair', 'repair', 'adopt', 'adopt',
      'share', 'serve', 'follow', ...DISTURBANCES
    ]
    try {
      while (this.steps.length < count) await this.#make(this.#pick(moves))
    } finally {
      await this.#stop(() => true)
    }
  }

  async #make(move) {
    const harmed = this.#copies.filter(({ isHarmed }) => isHarmed)
    const likely = move === 'repair' && harmed.length > 0 ? this.#pick(harmed) : this.writer
    const disturbs = DISTURBANCES.includes(move)
    const busy = disturbs ? this.#pick(this.#services)?.copy : undefined
    const copy = busy ?? this.#pick([this.#pick(this.#copies), likely])
    this.steps.push(`${move} ${this.#copies.indexOf(copy)}`)
    const mayStay = ({ name }) =>
      name === 'follow' ? move === 'serve' : [...BESIDE_READERS, 'serve', 'follow'].includes(move)
    if (!disturbs) await this.#stop((service) => service.copy === copy && !mayStay(service))
    await this[move](copy)
  }

  share(copy) {
    return this.#start('share', copy)
  }

  serve(copy) {
    return this.#start('serve', copy)
  }

  /** A new follower, which gets the list of files from the given copy. */
  async follow(seeder) {
    const copy = { path: newStore(this.t), reported: [], isClone: true }
    const first = () => cloneInto(copy.path, this.key, { ...this.peers, metadataOnly: true })
    if (!(await this.#sharing(seeder, first))) return
    this.#copies.push(copy)
    await this.#start('follow', copy)
  }

  move(copy) {
    return this.#disturb(copy, () => this.#rename(copy))
  }

  /** Another drive's store takes the name. */
  async swap(copy) {
    const { store } = await storeOf(this.t, someFiles(3, 6000, 'stranger'))
    await this.#disturb(copy, (path) => {
      this.#rename(copy)
      renameSync(store, path)
    })
  }

  async erase(copy) {
    if (copy === this.writer) return
    await this.#disturb(copy, (path) => {
      // What still runs may make a file just as the folder is emptied.
      rmSync(path, { recursive: true, maxRetries: 5 })
      this.#copies.splice(this.#copies.indexOf(copy), 1)
    })
  }

  #rename(copy) {
    const path = newStore(this.t)
    renameSync(copy.path, path)
    copy.path = path
  }

  async #start(name, copy) {
    const service = await attempt(SERVICES[name](copy.path, this))
    this.#tell(service ? 'started' : 'refused')
    if (service) this.#services.push({ ...service, name, copy })
  }

  async #stop(isMeant) {
    const meant = this.#services.filter(isMeant)
    this.#services = this.#services.filter((service) => !meant.includes(service))
    await Promise.all(meant.map(({ stop }) => stop()))
  }

  /** Whatever runs on a copy must notice, and leave alone what has its old name. */
  async #disturb(copy, disturb) {
    const { path } = copy
    const running = this.#services.filter((service) => service.copy === copy)
    this.#tell(`beneath ${running.map(({ name }) => name).join() || 'nothing'}`)
    disturb(path)
    const look = () => existsSync(path) && snapshot(path)
    const before = look()
    const witness = this.#copies.find((other) => other !== copy && !other.isHarmed)
    for (const { hasNoticed, name } of running) {
      if (name === 'share' && !witness) continue
      await until(
        async () => (await attempt(Promise.resolve(hasNoticed(witness?.path)))) ?? true,
        20_000
      )
    }
    await this.#stop((service) => running.includes(service))
    assert.deepEqual(look(), before, 'something was written under the old name')
    if (this.#copies.includes(copy)) await this.#assertNoneGone(copy, { reads: false })
  }

  async add(copy) {
    await this.#write(copy, async (source) =>
      (await add(copy.path, source)).map(({ path }) => path)
    )
  }

  async kill(copy) {
    if (!(await this.#takesWrites(copy))) return
    await this.#write(copy, (source) => killedAdd(copy.path, source), 600)
  }

  /** A plain Hyperdrive knows nothing of copies, so it gets only what takes writes. */
  async addPlainly(copy) {
    if (copy.isHarmed || !(await this.#takesWrites(copy))) return
    const write = async (source) => (await addPlainly(copy.path, source)).map(({ path }) => path)
    await this.#write(copy, write)
    copy.isAheadOfRecord = true
  }

  async rm(copy) {
    const path = this.#pick(copy.reported)
    if (!path) return
    await this.#write(copy, () =>
      using(copy.path, {}, (drive) => all(remove(drive, path))).then(() => [])
    )
  }

  /** It may drop only what is removed, so every present file that could be read before still can. */
  async prune(copy) {
    const sound = await this.#stillThere(copy)
    const results = await attempt(all(prune(copy.path, { all: true })))
    this.#tell(results ? `dropped ${results.length}` : 'refused')
    assert.deepEqual(await this.#stillThere(copy), sound, 'prune cost a present file')
  }

  backUp(copy) {
    const path = newStore(this.t)
    // Rot in a file that is hard-linked would be in both copies.
    this.#way(BACK_UP, ['cp -al', 'rsync with links'])(copy.path, path)
    this.#copies.push({ ...copy, path, reported: [...copy.reported], isRetired: false })
  }

  async restore(copy) {
    const backup = this.#pick(this.#copies.filter((other) => other !== copy && !other.isHarmed))
    if (!backup || !existsSync(join(backup.path, 'head.json'))) return
    await this.#stop((service) => service.copy === backup)
    const before = snapshot(copy.path).join()
    this.#way(RESTORE, ['links anew'])(backup.path, copy.path)
    const isRetired = copy.isRetired && snapshot(copy.path).join() === before
    const { isAheadOfRecord, isClone } = backup
    Object.assign(copy, {
      reported: [...backup.reported],
      isHarmed: false,
      isRetired,
      isAheadOfRecord,
      isClone
    })
  }

  async clone(seeder) {
    const [part] = seeder.reported
    const kind = this.#pick([{}, { metadataOnly: true }, { path: part }])
    const known = this.#pick([
      undefined,
      ...this.#copies.filter((other) => other !== seeder && !this.#hasForked)
    ])
    await this.#stop((service) => service.copy === known)
    const path = known?.path ?? newStore(this.t)
    this.#tell(`${JSON.stringify(kind)} into ${this.#copies.indexOf(known)}`)
    const done = await this.#sharing(seeder, () =>
      cloneInto(path, this.key, { ...this.peers, ...kind })
    )
    if (done && !known) this.#copies.push({ path, reported: [], isClone: true })
    if (done && known) assert.ok(known.isClone, 'clone passed on a copy of the original')
  }

  /** One harm at a time, and none that leaves no trace: see "What cannot be noticed" in the docs. */
  damage(copy) {
    if (copy.isHarmed) return
    const db = join(copy.path, 'db')
    const names = readdirSync(db).filter(
      (name) => /\.(sst|blob|log)$|MANIFEST|CURRENT/.test(name) && statSync(join(db, name)).size > 0
    )
    const name = this.#pick([...names.map((name) => `db/${name}`), 'head.json', 'db'])
    const harm = this.#pick(name.endsWith('.log') ? ['flip'] : Object.keys(HARM))
    const path = join(copy.path, name)
    if (
      !existsSync(path) ||
      (name === 'db' && (copy.isAheadOfRecord || !existsSync(join(copy.path, 'head.json'))))
    )
      return
    if (name === 'db') rmSync(db, { recursive: true })
    else HARM[harm](path, this.#roll(1000) / 1000)
    this.#tell(`${harm} ${name}`)
    copy.isHarmed = true
  }

  async repair(copy) {
    const others = this.#copies.filter((other) => other !== copy)
    const from = [...others.map(({ path }) => path), ...this.sources].filter(
      () => this.#roll(2) === 0
    )
    const seeder = this.#roll(4) === 0 ? this.#pick(others) : undefined
    const key = this.#pick([this.key, undefined])
    const mend = (peers) => repaired(copy.path, { from, key, ...peers })
    const result = await (seeder ? this.#sharing(seeder, () => mend(this.peers)) : attempt(mend()))
    const numbers = from.map((path) => this.#copies.findIndex((other) => other.path === path))
    this.#tell(
      `from ${numbers} and peer ${this.#copies.indexOf(seeder)}: ${result?.status} ${result?.reason ?? ''}`
    )
    if (result) assert.equal(result.key, this.key, 'a repair changed the drive')
    if (!result || result.status === 'salvaged') return
    copy.isHarmed = false
    await this.#assertNoneGone(copy, { reads: true })
  }

  async adopt(copy) {
    const seeder = this.#pick([undefined, ...this.#copies.filter((other) => other !== copy)])
    const force = this.#roll(5) === 0
    const take = (peers) => adopt(copy.path, { force, ...peers })
    const shown = seeder && !seeder.isHarmed && (await this.#heads(seeder.path))
    const result = await (seeder ? this.#sharing(seeder, () => take(this.peers)) : attempt(take()))
    this.#tell(
      `${force ? 'by force ' : ''}with peer ${this.#copies.indexOf(seeder)}: ${result?.status}`
    )
    if (!result?.writable) return

    const heads = await this.#heads(copy.path)
    const isBehind = (lengths) => heads.some(([core, length]) => length < (lengths.get(core) ?? 0))
    if (shown && !force) assert.ok(!isBehind(new Map(shown)), 'adopted behind its peer')
    if (isBehind(this.#lengths)) this.#hasForked = true
    // As adopt says, the former original is never written to again.
    this.writer.isRetired = true
    copy.isRetired = false
    this.writer = copy
    await this.#noteBlocks(copy.path)
    if (force) copy.reported = await this.#stillThere(copy)
    await this.#assertNoneGone(copy, { reads: false })
  }

  async #write(copy, write, count = 2) {
    if (copy.isRetired) return
    const source = folder(this.t, someFiles(count, 5000, `s${this.steps.length}-`))
    const reported = await attempt(write(source))
    this.#tell(reported ? 'done' : 'refused')
    if (!reported) return
    this.sources.push(source)
    copy.reported.push(...reported)
    await this.#noteBlocks(copy.path)
    await this.#assertNoneGone(copy, { reads: false })
  }

  async #takesWrites({ path }) {
    return (await reading(path, info))?.writable
  }

  #heads(path) {
    return reading(path, ({ core, blobs }) =>
      [core, blobs.core].map(({ id, fork, length }) => [`${id} ${fork}`, length])
    )
  }

  /** No two copies sign different blocks at one index, and no entry points past the content. */
  #noteBlocks(path) {
    return reading(path, async (drive) => {
      for (const core of [drive.core, drive.blobs.core]) {
        const name = `${core.id} ${core.fork}`
        this.#lengths.set(name, Math.max(core.length, this.#lengths.get(name) ?? 0))
        const reads = Array.from({ length: core.length }, (_, index) =>
          core.get(index, { wait: false }).catch(() => null)
        )
        for (const [index, block] of (await Promise.all(reads)).entries()) {
          if (!block) continue
          const earlier = this.#signed.get(`${name} ${index}`) ?? md5(block)
          assert.ok(this.#hasForked || earlier === md5(block), `block ${index} was signed twice`)
          this.#signed.set(`${name} ${index}`, earlier)
        }
      }
    })
  }

  async #stillThere({ path, reported }) {
    const files = (await reading(path, (drive) => statuses(drive.verifyAll()))) ?? {}
    return reported.filter((file) => files[file] === 'ok')
  }

  /** Only a repair `reads` all of the content, and so can vouch for it. */
  #assertNoneGone({ path, reported, isHarmed }, { reads }) {
    if (isHarmed) return
    return using(path, { readOnly: true }, async (drive) => {
      if (reported.length === 0) return
      const changes = await all(history(drive))
      const removed = new Set(
        changes.filter(({ change }) => change === 'del').map(({ path }) => path)
      )
      const files = await statuses(drive.verifyAll())
      const isThere = (file) => (reads ? files[file] === 'ok' : file in files)
      assert.deepEqual(
        reported.filter((file) => !removed.has(file) && !isThere(file)),
        [],
        'files are gone'
      )
    })
  }

  /** One store has one seeder at a time. */
  async #sharing(seeder, use) {
    await this.#stop(({ name, copy }) => copy === seeder && name !== 'serve')
    return attempt(whileSharing(seeder.path, this.peers.bootstrap, use))
  }

  #way(ways, unfit) {
    const name = this.#pick(Object.keys(ways).filter((name) => !unfit.includes(name)))
    this.#tell(`by ${name}`)
    return ways[name]
  }

  #tell(detail) {
    this.steps.push(`${this.steps.pop()} ${detail}`)
  }

  #roll(sides) {
    return noise(4, `${this.seed} ${this.#throws++}`).readUInt32LE() % sides
  }

  #pick(items) {
    return items[this.#roll(items.length)]
  }
}
