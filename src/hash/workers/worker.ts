import { parentPort } from 'node:worker_threads'
import type { Reply, Request } from './job.js'
import { THREAD } from './job.js'

type Module = Record<string, (input: unknown) => unknown>

THREAD.isWorker = true

const modules = new Map<string, Module>()

// Jobs run strictly in order. One that throws ends the thread, which fails all pending calls.
let queue = Promise.resolve()
parentPort!.on('message', ({ id, url, name, input }: Request) => {
  queue = queue.then(async () => {
    if (!modules.has(url)) modules.set(url, (await import(url)) as Module)
    const output = await modules.get(url)![name]!(input)
    parentPort!.postMessage({ id, output } satisfies Reply)
  })
})
