// Items in batches, with one promise for each batch.

/** Groups items until there are `limit` of them or their sizes add up to `bytes`. */
export async function* batches<T>(
  items: AsyncIterable<T> | Iterable<T>,
  limit: number,
  bytes = Infinity,
  sizeOf: (item: T) => number = () => 0
): AsyncGenerator<T[]> {
  let batch: T[] = []
  let size = 0
  for await (const item of items) {
    batch.push(item)
    size += sizeOf(item)
    if (batch.length < limit && size < bytes) continue
    yield batch
    batch = []
    size = 0
  }
  if (batch.length > 0) yield batch
}

/** Runs `work` on all of some items, and waits only for those that need it, even if one fails. */
export async function mapAll<T, R>(
  items: readonly T[],
  work: (item: T, at: number) => R | Promise<R>
): Promise<R[]> {
  const results = new Array<R>(items.length)
  const waits: Promise<R>[] = []
  try {
    for (let at = 0; at < items.length; at++) {
      const result = work(items[at]!, at)
      if (result instanceof Promise) waits.push(result.then((value) => (results[at] = value)))
      else results[at] = result
    }
  } finally {
    if (waits.length > 0) await Promise.allSettled(waits)
  }
  if (waits.length > 0) await Promise.all(waits)
  return results
}

/** Gives `work` the requests that `ask` makes for some of the items. The others' results are undefined. */
export async function mapSome<T, Request, R>(
  items: readonly T[],
  ask: (item: T, at: number) => Request | false,
  work: (requests: Request[]) => Promise<readonly R[]>
): Promise<(R | undefined)[]> {
  const requests = items.map(ask)
  const results = await work(requests.filter((request): request is Request => request !== false))
  let next = 0
  return requests.map((request) => (request === false ? undefined : results[next++]))
}

/** With a signal, it stops within a batch too. */
export async function* oneByOne<T>(
  batches: AsyncIterable<Iterable<T>> | Iterable<Iterable<T>>,
  signal?: AbortSignal
): AsyncGenerator<T> {
  for await (const batch of batches) {
    for (const item of batch) {
      signal?.throwIfAborted()
      yield item
    }
  }
}
