import test from 'brittle'
import { hashBytes, hashStream } from '../../dist/index.js'
import { parseRange } from '../../dist/hash/range.js'
import { fails, md5 } from '../helpers.js'

test('ranges count from 0, include their end, and are the same for bytes and streams', async (t) => {
  // prettier-ignore
  const cases = {
    all: '0123456789', none: '', 'first:3': '012', 'first:99': '0123456789', 'last:3': '789', 'last:0': '',
    'byte:0': '0', 'byte:-1': '9', '2..4': '234', '2..-2': '2345678', '-3..-2': '78', '7..': '789', '..1': '01'
  }
  for (const [text, part] of Object.entries(cases)) {
    const options = { hashes: ['md5'], range: parseRange(text) }
    const expected = { size: part.length, hashes: { md5: md5(part) } }
    t.alike(await hashBytes('0123456789', options), expected, text)
    t.alike(await hashStream(['012', '3', '456789'], options), expected, text)
  }
  for (const text of ['', '..', '5', '4..2', 'first:-1', '1..2..3'])
    await fails(t, 'INVALID_ARGUMENT', () => parseRange(text))
  await fails(t, 'INVALID_ARGUMENT', hashBytes('abc', { range: parseRange('byte:3') }))
  await fails(t, 'INVALID_ARGUMENT', hashStream(['abc'], { range: parseRange('byte:3') }))
})
