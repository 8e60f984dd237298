import { Readable } from 'node:stream'
import test from 'brittle'
import fc from 'fast-check'
import { strToU8, zipSync } from 'fflate'
import { readCatalog } from '../../dist/index.js'
import { outcome } from '../check/outcome.js'
import { all, cli, fails, file, folder, md5, SEED } from '../helpers.js'
import { workbook } from './samples.js'

/** A table in which `@a` stands for the md5 of "a". */
const table = (...lines) => `${lines.join('\n')}\n`.replace(/@(\w)\b/g, (_, text) => md5(text))
const tabs = (text) => text.replaceAll(',', '\t')
const LETTERS = new Map([...'abcd'].map((letter) => [md5(letter), `@${letter}`]))

function brief({ path, size, hashes, malformed }) {
  if (malformed) return `malformed ${path}`.trim()
  return [path, size, LETTERS.get(hashes.md5)].filter((part) => part !== undefined).join(' ')
}

async function read(content, options) {
  const notes = []
  const onNote = (note) => notes.push(note)
  const input = Readable.from([Buffer.from(content)])
  const rows = await all(readCatalog(input, { ...options, onNote }))
  return { rows, lines: rows.map(brief), notes: notes.join('\n') }
}

const lines = async (content, options) => (await read(content, options)).lines
const named = (path, hash, size) => ({ columns: { path, hash, size } })

const TWO_FILES = [
  ['file name,file checksum,,file name,file checksum', 'a.gz,@a,,b.gz,@b'],
  ['file,file,md5,md5', 'a.gz,b.gz,@a,@b'],
  ['md5,path,md5,path', '@a,a.gz,@b,b.gz'],
  ['sample,filename,md5,filename2,md5_2', 's,a.gz,@a,b.gz,@b'],
  ['name,md5_1,name2,md5_2', 'a.gz,@a,b.gz,@b'],
  ['fastq_1,fastq_2,md5_1,md5_2,read_length', 'a.gz,b.gz,@a,@b,150'],
  ['FASTQ,FASTQ_MD5,PAIRED_FASTQ,PAIRED_FASTQ_MD5,SAMPLE_NAME', 'a.gz,@a,b.gz,@b,s'],
  ['BAM FILE,BAM MD5,BAI FILE,BAI MD5', 'a.gz,@a,b.gz,@b'],
  ['BAM,MD5,BAI,MD5', 'a.gz,@a,b.gz,@b'],
  ['fileName,md5Checksum,indexFileName,indexMd5', 'a.gz,@a,b.gz,@b'],
  ['##CRAM_MD5=its md5, in hex', '#CRAM,CRAM_MD5,CRAI,CRAI_MD5', 'a.gz,@a,b.gz,@b'],
  ['#ENA_FILE_PATH,MD5SUM,INSERT_SIZE,PAIRED_FASTQ', 'a.gz,@a,300,b.gz', 'b.gz,@b,300,a.gz'],
  ['Reads,with MD5', 'file,md5', 'a.gz;b.gz,@a;@b'],
  ['run,fastq_md5,fastq_aspera,fastq_ftp,sra_md5,sra_ftp', 'r,@a;@b,x/a.gz;x/b.gz,a.gz;b.gz,,']
]

test('every file of a row is read, and damage to the second is found', async (t) => {
  const intact = folder(t, { 'a.gz': 'a', 'b.gz': 'b' })
  const damaged = folder(t, { 'a.gz': 'a', 'b.gz': 'x' })
  for (const layout of TWO_FILES) {
    const text = table(...layout)
    for (const form of [text, tabs(text)]) {
      const { lines, notes } = await read(form)
      t.alike([lines, notes], [['a.gz @a', 'b.gz @b'], ''], layout[0])
    }
    t.ok((await outcome(intact, text)).ok)
    t.alike((await outcome(damaged, text)).lines, ['match a.gz', 'mismatch b.gz'])
  }
})

test('each file has its own size and folder', async (t) => {
  for (const layout of [
    ['path,size,md5,path2,size2,md5_2', 'd/a,1,@a,d/b,2,@b'],
    ['folder,name,size,md5,folder,name,size,md5', 'd,a,1,@a,d,b,2,@b'],
    ['folder,file1,file2,md5_1,md5_2,size2,size1', 'd,a,b,@a,@b,2,1'],
    ['folder,filename,md5,size', 'd,a; b,@a; @b,1; 2']
  ])
    t.alike(await lines(table(...layout)), ['d/a 1 @a', 'd/b 2 @b'], layout[0])
})

test('a row may lack one of its files, but a file not its digest', async (t) => {
  const text = table('BAM,BAM_MD5,BAI,BAI_MD5', 'a.bam,@a,NA,NA', ',,b.bai,@b', 'c.bam,@c,d.bai,')
  t.alike(await lines(text), ['a.bam @a', 'b.bai @b', 'c.bam @c', 'd.bai'])
  const late = table('R1,R1_MD5,R2,R2_MD5', ...Array(300).fill('a.gz,@a,,'), 'a.gz,@a,b.gz,@b')
  t.is((await lines(late)).at(-1), 'b.gz @b')
})

test('a row with a space or two tabs for one tab is read if its digests line up', async (t) => {
  const header = 'BAM\tBAM_MD5\tBAI\tBAI_MD5'
  for (const row of ['a.bam\t@a\tb.bai @b', 'a.bam\t\t@a\tb.bai\t\t@b\t'])
    t.alike(await lines(table(header, row)), ['a.bam @a', 'b.bai @b'])
  t.alike(await lines(table(header, 'a 1.bam\t@a\tb.bai\t')), ['a 1.bam @a', 'b.bai'])
})

test('lists that do not line up are malformed, and a name may hold a semicolon', async (t) => {
  const rows = ['a.gz;b.gz,@a,', 'a.gz,@a;@b,', 'a.gz;b.gz,@a;@b,1']
  t.alike(await lines(table('fastq_ftp,fastq_md5,fastq_bytes', ...rows)), [
    'malformed a.gz;b.gz',
    'malformed a.gz',
    'malformed a.gz;b.gz'
  ])
  t.alike(await lines(table('path,md5', 'a.gz;b.gz,@a')), ['a.gz;b.gz @a'])
})

test('a file with an address is found under its downloaded name', async (t) => {
  const addresses = 'ftp.example.org/r/1#2.bam;https://example.org/b%201.gz?x=1'
  const text = table('submitted_ftp\tsubmitted_md5', `${addresses}\t@a;@b`)
  const source = folder(t, { '1#2.bam': 'x', 'b 1.gz': 'b' })
  const { lines } = await outcome(source, text, { ignoreMissing: true })
  t.alike(lines, ['match b 1.gz', 'mismatch 1#2.bam'])
})

test('digests without a file get a note, and with unread files are an error', async (t) => {
  const noted = await read(table('file,md5,unpacked_md5,url', 'a.gz,@a,@b,ftp://h/a.gz'))
  t.alike(noted.lines, ['a.gz @a'])
  t.ok(noted.notes.includes('column 3 ("unpacked_md5")'))

  const text = table('file,md5,extra,tag', ...Array(300).fill('a.gz,@a,,'), 'a.gz,@a,b.gz,@b')
  const { malformed } = (await read(text)).rows.at(-1)
  t.ok(/"extra".*"tag".*--path-column/.test(malformed))
  t.absent((await outcome(folder(t, { 'a.gz': 'a', 'b.gz': 'b' }), text)).ok)
  const chosen = await read(text, named('extra', 'tag'))
  t.alike([chosen.lines, chosen.notes.includes('"md5"')], [['b.gz @b'], true])
})

test('no other file of a row is passed over with its digest', async (t) => {
  const source = folder(t, { 'm/a.tif': 'a', 'x/a.tif': 'rot', 'b.gz': 'rot' })
  for (const layout of [
    ['path,md5,copy,md5', 'm/a.tif,@a,x/a.tif,@a'],
    ['path,md5,copy,tag', 'm/a.tif,@a,x/a.tif,@b'],
    ['path,md5,copy,tag', 'm/a.tif,@a,b.gz,@a'],
    ['path\tmd5\tparts\tparts_md5', 'm/a.tif\t@a\tb.gz,c.gz\t@b,@c'],
    ['path,md5,parts,parts_md5', 'm/a.tif,@a,b.gz c.gz,@b @c']
  ]) {
    const { ok, lines } = await outcome(source, table(...layout))
    t.alike([ok, lines.includes('match m/a.tif')], [false, true], layout.join(' '))
  }
})

test('files and digests outside the table are an error', async (t) => {
  const sorted = table('a.gz,@a', 'file,md5', 'z.gz,@b')
  t.alike(await lines(sorted), ['z.gz @b', 'malformed'])
  const chosen = await read(sorted, named('file', 'md5'))
  t.alike([chosen.lines, chosen.notes.includes('line 1')], [['z.gz @b'], true])
  t.alike(await lines(table('Batch,@a', '# old.gz,@a', 'file,md5', 'z.gz,@b')), ['z.gz @b'])
  t.alike(await lines(table('a,1.gz,@a', 'b.gz,@b'), named('1', '2')), ['malformed a', 'b.gz @b'])

  const book = threeSheets({ c: ['What', 'Tag'] }, '.tif')
  t.alike(await lines(book), ['a.tif @a', 'b.tif @b', 'malformed'])
  t.alike(await lines(book, { sheet: 'Masters' }), ['b.tif @b'])
})

test('an index with only its header is called that', async (t) => {
  for (const text of ['FASTQ\tFASTQ_MD5\n', 'run,fastq_ftp,fastq_md5\nr,,\n']) {
    const { message } = await fails(t, 'INVALID_CATALOG', read(text))
    t.ok(message.includes('no digests below it'))
  }
})

test('columns that only sound like digests or files are left alone', async (t) => {
  const header = 'id,file,md5,MD5 verified,Checksum date,MD5 URL,parent'
  const { lines, notes } = await read(table(header, '@b,a,@a,yes,20200101,http://h/a.md5,p.zip'))
  t.alike([lines, notes], [['a @a'], ''])
})

test('named columns are obeyed below a preamble', async (t) => {
  const preamble = ['Scan of disk.img, by night', '1|2|3', `${md5('list')}  list`, '']
  const rows = ['@a\ta.txt\t5501', '@b\tb.txt\t5502']
  const both = ['a.txt @a', 'b.txt @b']
  const sized = ['a.txt 5501 @a', 'b.txt 5502 @b']
  const below = (...header) => table(...preamble, ...header, ...rows)
  t.alike(await lines(below(), named('2', '1')), both)
  t.alike(await lines(below(), named('2', '1', '3')), sized)
  for (const columns of [named('2', '1'), named('Where', 'Tag')]) {
    t.alike(await lines(below('Tag\tWhere\tinode'), columns), both)
    t.alike(await lines(below('Tag\tWhere\tSize'), columns), sized)
  }
  const damaged = table('a.txt,ERROR', 'b.txt,@b')
  t.alike(await lines(damaged, named('1', '2')), ['malformed a.txt', 'b.txt @b'])
})

test('one named column brings the others of its file', async (t) => {
  const text = table('file,size,md5,sra_ftp,sra_bytes,sra_md5', 'a.gz,1,@a,b.sra,2,@b')
  for (const columns of [named('sra_ftp'), named(undefined, 'sra_md5'), named('4', '6')])
    t.alike(await lines(text, columns), ['b.sra 2 @b'])
})

test('pairs are read whatever the order of the columns', async (t) => {
  const subjects = fc.subarray(['bam', 'bai', 'R1', 'R2', 'fastq', 'paired_fastq'], {
    minLength: 1
  })
  const tables = subjects.chain((chosen) => {
    const columns = chosen.flatMap((subject, size) => [
      [subject, `${subject}.dat`],
      [`${subject}_md5`, md5(subject)],
      [`${subject}_bytes`, size]
    ])
    const shuffled = fc.shuffledSubarray(columns, { minLength: columns.length })
    return fc.tuple(fc.constant(chosen), shuffled, fc.constantFrom(...',\t;|'))
  })
  const property = fc.asyncProperty(tables, async ([chosen, columns, delimiter]) => {
    const text = table(...[0, 1].map((row) => columns.map((cells) => cells[row]).join(delimiter)))
    const found = (await read(text)).rows.map(({ path, size, hashes }) => [path, size, hashes.md5])
    const expected = chosen.map((subject, size) => [`${subject}.dat`, size, md5(subject)])
    return found.sort().join() === expected.sort().join()
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: 60 }))
})

/** Its tabs are "Scans", "1" and "Masters", which is not the order of their files. */
function threeSheets(headers = {}, ending = '') {
  const row = (...cells) =>
    `<row>${cells.map((text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`).join('')}</row>`
  const sheet = (name) =>
    `<worksheet><sheetData>${row(...(headers[name] ?? ['File', 'MD5']))}${row(name + ending, md5(name))}</sheetData></worksheet>`
  const parts = {
    'xl/workbook.xml': `<workbook><sheets><sheet name="Scans" r:id="z"/><sheet name="1" r:id="x"/><sheet name="Masters" r:id="y"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships><Relationship Id="x" Target="worksheets/sheet1.xml"/><Relationship Id="y" Target="/xl/worksheets/sheet2.xml"/><Relationship Id="z" Target="worksheets/sheet3.xml"/></Relationships>`,
    'xl/worksheets/sheet1.xml': sheet('a'),
    'xl/worksheets/sheet2.xml': sheet('b'),
    'xl/worksheets/sheet3.xml': sheet('c')
  }
  return zipSync(Object.fromEntries(Object.entries(parts).map(([at, xml]) => [at, strToU8(xml)])))
}

test('a sheet is chosen by name or number', async (t) => {
  const book = threeSheets()
  t.alike(await lines(book), ['a @a', 'b @b', 'c @c'])
  t.alike(await lines(book, { sheet: 'masters' }), ['b @b'])
  t.alike(await lines(book, { sheet: '3' }), ['b @b'])
  t.alike(await lines(book, { sheet: '1' }), ['a @a'], 'a name wins')
  t.alike(await lines(book, { sheet: 1 }), ['c @c'], 'unless a number is given')
  for (const sheet of ['Other', '0', '4', '']) {
    const { message } = await fails(t, 'INVALID_CATALOG', read(book, { sheet }))
    t.ok(message.includes('1 "Scans", 2 "1", 3 "Masters"'))
  }
  t.is((await lines(workbook(), { sheet: '2' })).length, 2, 'with no list of tabs')
  await fails(t, 'INVALID_CATALOG', read(workbook(), { sheet: '1' }))
  t.ok((await read(table('file,md5', 'a,@a'), { sheet: '1' })).notes.includes('not a workbook'))

  const { stdout } = await cli(['catalog', file(t, 'b.xlsx', book), '--sheet', 'Scans', '--json'])
  t.is(JSON.parse(stdout).path, 'c')
})
