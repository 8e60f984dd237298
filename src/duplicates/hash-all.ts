import { digestTogether } from '../hash/files.js'
import type { Digested } from '../hash/hashes.js'
import type { SourceFile } from '../source/source.js'
import { collect } from '../util/async.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import { fillIn, inSteps } from '../util/steps.js'
import type { Hashed } from './cluster.js'

export interface Job {
  readonly file: SourceFile
  readonly names: readonly string[]
}

const sizeOf = ({ file }: Job): number => file.size!

/** Hashes files as they come. One that cannot be read has no result. */
export async function* hashAll(
  coming: AsyncIterable<Job[]>,
  options: TaskOptions,
  onError: (error: unknown) => void
): AsyncGenerator<Hashed[]> {
  // Progress needs its totals first.
  const all = options.onProgress && (await collect(coming)).flat()
  const meter = await Meter.over(options, () => all!, sizeOf)

  async function hashAlone({ file, names }: Job, signal: AbortSignal): Promise<Digested | void> {
    const { onBytes, done } = meter.file(file.location, file.size)
    return file.digest(names, { signal, onBytes }).catch(onError).finally(done)
  }

  async function take(jobs: Job[], signal: AbortSignal): Promise<Hashed[]> {
    const together = await digestTogether(
      jobs.map(({ file, names }) => file.local && { file: file.local, names })
    )
    jobs.forEach(({ file }, at) => together[at] && meter.file(file.location, file.size).done())
    const found = await fillIn<Job, Digested | void>(together, jobs, (job) =>
      hashAlone(job, signal)
    )
    const hashed: Hashed[] = []
    found.forEach(
      (digested, at) => digested && hashed.push({ file: jobs[at]!.file, hashes: digested.hashes })
    )
    return hashed
  }
  yield* inSteps(all ? [all] : coming, take, { sizeOf, signal: options.signal })
}
