/** One running hash. `digest` ends it. */
export interface Engine {
  update(bytes: Uint8Array): void
  digest(): Buffer
  copy(): Engine
}

export interface EngineFactory {
  (): Engine
  /** The hex digest of a whole content. For a small one it costs far less than an engine. */
  readonly once?: (bytes: Uint8Array) => string
}
