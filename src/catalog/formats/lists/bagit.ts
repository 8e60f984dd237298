// One manifest of a bag: a checksum list whose paths are percent-encoded (RFC 8493, section 2.1.3).
import type { Format } from '../../format.js'
import { withFields } from '../../rows.js'
import { checksums } from '../checksums/checksums.js'

/** Before version 1.0 only CR and LF were encoded, and not the percent sign itself. */
export function decodeBagPath(path: string, encodesPercent: boolean): string {
  return path.replace(encodesPercent ? /%(25|0A|0D)/gi : /%0[AD]/gi, decodeURIComponent)
}

export const bagit: Format = {
  name: 'bagit',
  syntax: ['text'],
  namesAreBytes: true,
  detect: (preview) =>
    /^(tag)?manifest-[\w-]+\.txt$/.test(preview.fileName) && checksums.detect(preview),

  async *read(reading) {
    // The manifest does not say its version, but a percent sign that stands for itself shows it.
    const encodesPercent = !/%(?!25|0A|0D)/i.test(reading.head)
    for await (const rows of checksums.read(reading)) {
      yield rows.map((row) => {
        // Any number of blanks may follow the digest.
        const path = decodeBagPath(row.path.replace(/^[ \t]+/, ''), encodesPercent)
        return path === row.path ? row : withFields(row, { path, otherPath: row.path })
      })
    }
  }
}
