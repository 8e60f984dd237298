import { digestBatch } from '../local/digest-file.js'
import type { SourceFile } from '../source/source.js'
import { collect } from '../util/async.js'
import { concurrentBatches } from '../util/batches.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import type { Hashed } from './cluster.js'

export interface Job {
  readonly file: SourceFile
  readonly names: readonly string[]
}

const sizeOf = ({ file }: Job): number => file.size!

/** Hashes files as they come. One that cannot be read gives null. */
export async function* hashAll(
  coming: AsyncIterable<Job[]>,
  options: TaskOptions,
  onError: (error: unknown) => void
): AsyncGenerator<(Hashed | null)[]> {
  // Progress needs its totals first.
  const all = options.onProgress && (await collect(coming)).flat()
  const meter = await Meter.over(options, () => all!, sizeOf)

  async function hashAlone({ file, names }: Job, signal: AbortSignal): Promise<Hashed | null> {
    const { onBytes, done } = meter.file(file.location, file.size)
    const found = await file.digest(names, { signal, onBytes }).catch(onError).finally(done)
    return found ? { file, hashes: found.hashes } : null
  }

  const hash = (jobs: Job[], signal: AbortSignal): Promise<(Hashed | null)[]> =>
    digestBatch(jobs, {
      wanted: ({ file, names }) => file.local && { file: file.local, names },
      onDigest({ file }, { hashes }) {
        meter.file(file.location, file.size).done()
        return { file, hashes }
      },
      alone: (job) => hashAlone(job, signal)
    })
  yield* concurrentBatches(all ? [all] : coming, hash, { sizeOf, signal: options.signal })
}
