import test from 'brittle'
import { defineJob } from '../../dist/hash/workers/job.js'
import { assignWorker, onWorker, PoolWorker } from '../../dist/hash/workers/pool.js'
import { fails } from '../helpers.js'
import * as jobs from './jobs.js'

const job = (run) => defineJob(new URL('jobs.js', import.meta.url).href, run)
const WHERE = job(jobs.whereAmI)
const MAIN_THREAD = 0

test('a worker runs its jobs on another thread, in order', async (t) => {
  const worker = new PoolWorker()
  t.not(await worker.call(WHERE), MAIN_THREAD)
  const calls = [true, false].map((waits, value) => worker.call(job(jobs.note), { value, waits }))
  t.alike(await Promise.all(calls), [[0], [0, 1]])
})

test('jobs run on the calling thread when a worker cannot load them', async (t) => {
  const worker = new PoolWorker()
  const lost = defineJob(new URL('absent.js', import.meta.url).href, jobs.whereAmI)
  t.alike(await Promise.all([worker.call(lost), worker.call(WHERE)]), [MAIN_THREAD, MAIN_THREAD])
})

for (const [run, cause] of [
  [jobs.crash, 'out of luck'],
  [jobs.exit, 'exit code 3']
]) {
  test(`a worker that stops (${cause}) fails its calls, and is replaced`, async (t) => {
    const worker = assignWorker(0)
    const thread = await worker.call(WHERE)
    const calls = [worker.call(job(run)), worker.call(WHERE)]
    const [error] = await Promise.all(calls.map((call) => fails(t, 'WORKER_FAILED', call)))
    t.ok(error.message.includes(cause))
    await fails(t, 'WORKER_FAILED', worker.call(WHERE))
    t.absent([thread, MAIN_THREAD].includes(await onWorker(WHERE, null, 1)))
  })
}

test('work goes to the least busy worker, and starts another only below the limit', (t) => {
  const first = assignWorker(5, Infinity)
  const second = assignWorker(1, Infinity)
  t.not(second, first)
  t.not(assignWorker(0, 1), first)
  first.load -= 5
  second.load -= 1
})
