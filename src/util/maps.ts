/** Adds `value` to the list that `map` has under `key`. */
export function addTo<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  const values = map.get(key)
  if (values) values.push(value)
  else map.set(key, [value])
}

/** A Map, or a cache that works like one. */
interface Keyed<K, V> {
  get(key: K): V | undefined
  set(key: K, value: V): unknown
}

/** The value under `key`, which is created and kept if there is none. */
export function getOrCreate<K, V extends NonNullable<unknown> | null>(
  map: Keyed<K, V>,
  key: K,
  create: () => V
): V {
  let value = map.get(key)
  if (value === undefined) map.set(key, (value = create()))
  return value
}
