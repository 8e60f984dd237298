/** A function that a worker can run. The worker imports it, so any folder can define one. */
export interface Job<Input, Output> {
  readonly url: string
  readonly run: (input: Input) => Output | Promise<Output>
}

/** The module at `url` must export `run` under its own name. */
export function defineJob<Input, Output>(
  url: string,
  run: Job<Input, Output>['run']
): Job<Input, Output> {
  return { url, run }
}

/** Whether this thread is one of our workers. An app's own worker is not. */
export const THREAD = { isWorker: false }

export interface Request {
  readonly id: number
  readonly url: string
  readonly name: string
  readonly input: unknown
}

export interface Reply {
  readonly id: number
  readonly output: unknown
}
