// Checksum lists. The grammars of the tools that write them are in this folder.
import type { Format } from '../../format.js'
import { parseLines } from '../../text/lines.js'
import { ListParser } from './parser.js'
import { surveyList } from './survey.js'

export const checksums: Format = {
  name: 'checksums',
  aliases: ['gnu', 'bsd', 'openssl', 'md5deep', 'rhash', 'gpg', 'certutil', 'powershell'],
  syntax: ['text'],
  namesAreBytes: true,

  // A file that keeps its digests in some other way is not a list, though a line may look like one.
  detect({ headLines }) {
    const { rows, foreign } = surveyList(headLines)
    return rows > 0 && rows >= foreign
  },

  read: (reading) => parseLines(reading, new ListParser(reading))
}
