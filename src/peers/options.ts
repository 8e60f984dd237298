/** How to meet peers. */
export interface SwarmOptions {
  /** The `host:port` nodes of a private DHT, in place of the public one. */
  readonly bootstrap?: readonly string[]
  /** How many milliseconds to wait for a peer, and then through a silence. */
  readonly timeout?: number
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
}

export interface RateOptions {
  /** The most bytes a second to send, and the most to receive, for all peers together. */
  readonly limitRate?: number
}

/** A drive's place in its swarm. */
export interface Connection {
  /** Leaves the swarm. The drive stays open. */
  close(): Promise<void>
}
