import { parentPort } from 'node:worker_threads'
import { jobs, type Reply, type Request } from './jobs.js'

// Jobs run strictly in order. One that throws ends the thread, which fails all that it holds.
let queue = Promise.resolve()
parentPort!.on('message', ({ id, job, input }: Request) => {
  queue = queue.then(async () => {
    const output = await jobs[job](input as never)
    const transfer =
      typeof output === 'object' && 'contents' in output ? [output.contents as ArrayBuffer] : []
    parentPort!.postMessage({ id, output } satisfies Reply, transfer)
  })
})
