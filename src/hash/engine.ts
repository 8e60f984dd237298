/** One running hash. `digest` ends it. */
export interface Engine {
  update(bytes: Uint8Array): void
  digest(): Buffer
  copy(): Engine
}

export type EngineFactory = () => Engine
