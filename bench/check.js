import { randomBytes } from 'node:crypto'
import { appendFileSync, closeSync, copyFileSync, openSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import {
  cli,
  cliWithMemory,
  GiB,
  pathOf,
  race,
  report,
  reportSpeed,
  ROUNDS,
  run,
  writeTree
} from './tools.js'

export default function (folder) {
  const [files, store, catalog] = ['files', 'store', 'catalog'].map((name) => join(folder, name))
  const intoCatalog = (write) => {
    const output = openSync(catalog, 'w')
    write({ cwd: files, stdio: ['ignore', output, 'pipe'] })
    closeSync(output)
  }

  writeTree(files, 2000, Math.round((2 * GiB) / 2000))
  cli(['add', store, files, '--hash', 'md5,sha256'])
  intoCatalog((options) => run('hashdeep', ['-r', '-l', '.'], options))
  const audits = race([
    () => cli(['check', store, catalog, '--strict']),
    () => run('hashdeep', ['-a', '-k', catalog, '-r', '-l', '.'], { cwd: files })
  ])
  reportSpeed('check a drive of 2 GiB in 2,000 files, against hashdeep -a', ...audits, 10)

  for (const path of [files, store]) rmSync(path, { recursive: true })
  cli(['add', store, writeTree(files, 100_000, 64)])
  intoCatalog((options) => cli(['manifest', store, '--hash', 'sha1'], options))
  const [one, five] = [1e6, 5e6].map((rows) => {
    const padded = `${catalog}-${rows}`
    copyFileSync(catalog, padded)
    for (let row = 100_000; row < rows; row += 10_000)
      appendFileSync(padded, strangers(row, 10_000))
    return race(
      [() => cliWithMemory(['check', store, padded, '--json'], { status: 1 })],
      Math.min(3, ROUNDS)
    )[0]
  })
  report(
    '5 million rows against 100,000 files, peak memory',
    `${five.seconds.toFixed(1)} s`,
    five.mib,
    ' MiB',
    { most: 512 }
  )
  report(
    'its time, over that of 1 million rows',
    `${one.seconds.toFixed(1)} s for those`,
    five.seconds / one.seconds,
    'x',
    { most: 5 }
  )
  readXml(folder)
}

const hex = (bytes) => randomBytes(bytes).toString('hex')
const premis = (file) =>
  `<amdSec ID="amdSec_of_file_${file}"><techMD ID="techMD_of_file_${file}"><mdWrap><xmlData><object><objectCharacteristics><fixity><messageDigestAlgorithm>sha256</messageDigestAlgorithm><messageDigest>${hex(32)}</messageDigest></fixity><size>64</size><extension>${'notes of a tool '.repeat(100)}</extension></objectCharacteristics></object></xmlData></mdWrap></techMD></amdSec>`

/** Each format's parts in order. A function stands for a line for each file. */
const XML = {
  'METS with PREMIS': [
    '<mets>',
    premis,
    '<fileSec><fileGrp>',
    (file) => `<file ADMID="amdSec_of_file_${file}"><FLocat xlink:href="${pathOf(file)}"/></file>`,
    '</fileGrp></fileSec><structMap>',
    (file) => `<div LABEL="${pathOf(file).padEnd(150)}"><fptr FILEID="${file}"/></div>`,
    '</structMap></mets>'
  ],
  'ASC MHL': [
    '<hashlist version="2.0" xmlns="urn:ASC:MHL:v2.0"><hashes>',
    (file) =>
      `<hash><path size="64">${pathOf(file)}</path><md5 action="original">${hex(16)}</md5></hash>`,
    '</hashes></hashlist>'
  ],
  'MHL 1.1': [
    '<hashlist version="1.1">',
    (file) => `<hash><file>${pathOf(file)}</file><size>64</size><md5>${hex(16)}</md5></hash>`,
    '</hashlist>'
  ],
  DFXML: [
    '<dfxml>',
    (file) =>
      `<fileobject><filename>${pathOf(file)}</filename><filesize>64</filesize><hashdigest type="sha1">${hex(20)}</hashdigest></fileobject>`,
    '</dfxml>'
  ]
}

export function readXml(folder) {
  const path = join(folder, 'catalog.xml')
  for (const [format, parts] of Object.entries(XML)) {
    const [quarter, whole] = [50_000, 200_000].map((files) => {
      writeParts(path, parts, files)
      return cliWithMemory(['catalog', path, '--json'])
    })
    const times = `${whole.seconds.toFixed(1)} s against ${quarter.seconds.toFixed(1)} s`
    report(
      `${format} of 200,000 files, peak memory`,
      `${quarter.mib.toFixed()} MiB for 50,000`,
      whole.mib,
      ' MiB',
      { most: 512 }
    )
    report('its time, over that of 50,000 files', times, whole.seconds / quarter.seconds, 'x', {
      most: 5
    })
  }
}

function writeParts(path, parts, files) {
  writeFileSync(path, '')
  for (const part of parts) {
    if (typeof part === 'string') appendFileSync(path, part)
    else
      for (let first = 0; first < files; first += 10_000)
        appendFileSync(
          path,
          Array.from({ length: 10_000 }, (_, at) => `${part(first + at)}\n`).join('')
        )
  }
}

function strangers(first, count) {
  const digests = randomBytes(20 * count)
  const line = (_, row) =>
    `${digests.toString('hex', 20 * row, 20 * row + 20)}  other/${first + row}.bin\n`
  return Array.from({ length: count }, line).join('')
}
