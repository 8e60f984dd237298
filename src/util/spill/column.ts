const PAGE = 4096

type Page = Uint8Array | Uint32Array | Float64Array

/** Numbers by index, outside the heap. It grows without copying, and is 0 where nothing was set. */
export class Column {
  readonly #pages: (Page | undefined)[] = []

  constructor(private readonly Kind: new (length: number) => Page) {}

  at(index: number): number {
    return this.#pages[Math.floor(index / PAGE)]?.[index % PAGE] ?? 0
  }

  set(index: number, value: number): void {
    const page = (this.#pages[Math.floor(index / PAGE)] ??= new this.Kind(PAGE))
    page[index % PAGE] = value
  }
}
