// `rclone lsjson --hash`.
import type { Format } from '../../format.js'
import { NAMELESS, toRow } from '../../rows.js'
import { asObject, asText, isJsonWith, readJson } from '../../text/json.js'

export const rclone: Format = {
  name: 'rclone',
  syntax: ['json'],
  detect: ({ head }) => isJsonWith(head, /"(IsDir|Hashes)"\s*:/),

  // With `--stat` it prints one item without the list.
  read: (reading) =>
    readJson(reading, [/^\s*\[/.test(reading.head) ? '$.*' : '$'], (item) => {
      const path = asText(item.Path) ?? asText(item.Name)
      if (!path) return NAMELESS
      if (item.IsDir === true) return { path, skipped: 'a folder' }
      const size = item.Size === -1 ? undefined : item.Size
      return toRow(path, size, Object.entries(asObject(item.Hashes)))
    })
}
