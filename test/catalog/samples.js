// Two files, `a.txt` and `d/b, é.txt`, as each catalog format would list them.
import { crc32 } from 'node:zlib'
import { strToU8, zipSync } from 'fflate'
import { md5, sha1, sha256 } from '../helpers.js'

export const crc = (data) => crc32(data).toString(16).padStart(8, '0')
const describe = (path, content) => ({
  path,
  content,
  size: content.length,
  md5: md5(content),
  sha1: sha1(content),
  sha256: sha256(content),
  crc32: crc(content)
})

export const A = describe('a.txt', 'alpha')
export const B = describe('d/b, é.txt', 'beta!!')
export const FILES = { [A.path]: A.content, [B.path]: B.content }

const each = (line, separator = '') => [A, B].map(line).join(separator)
const json = (value) => JSON.stringify(value, null, 1)
const upper = (text) => text.toUpperCase()
const ZEROS = '0'.repeat(32)

export const signed = (text) => `-----BEGIN PGP SIGNED MESSAGE-----
Hash: SHA256

${text}-----BEGIN PGP SIGNATURE-----

${'ab'.repeat(32)}
-----END PGP SIGNATURE-----
`

/** name: [text, the fields that it gives, the number of rows that it sets aside] */
export const CATALOGS = {
  mets: [
    `<mets xmlns:xlink="x"><fileSec><fileGrp>\n${each((f) => `<file SIZE="${f.size}" CHECKSUMTYPE="SHA-256" CHECKSUM="${upper(f.sha256)}"><FLocat LOCTYPE="URL" xlink:href="${f.path.replace(' ', '%20')}"/></file>\n`)}</fileGrp></fileSec></mets>`,
    'size sha256'
  ],
  'mets 2 with premis': [
    `<m:mets xmlns:m="x"><m:mdSec>\n${each((f) => `<m:md ID="t${f.size}"><m:mdWrap><m:xmlData><object><objectCharacteristics><fixity><messageDigestAlgorithm>MD5</messageDigestAlgorithm><messageDigest>${f.md5}</messageDigest></fixity><size>${f.size}</size></objectCharacteristics><originalName>other</originalName></object></m:xmlData></m:mdWrap></m:md>\n`)}</m:mdSec><m:fileSec>${each((f) => `<m:file MDID="none t${f.size}"><m:FLocat LOCREF="${f.path}"/></m:file>\n`)}</m:fileSec></m:mets>`,
    'size md5'
  ],
  dfxml: [
    `<dfxml><volume>\n${each((f) => `<fileobject><filename>${f.path}</filename><filesize>${f.size}</filesize><byte_runs><byte_run><hashdigest type="md5">${md5('piece')}</hashdigest></byte_run></byte_runs><hashdigest type="MD5">${f.md5}</hashdigest></fileobject>\n`)}<fileobject><filename>d</filename><name_type>d</name_type></fileobject><fileobject><filename>old</filename><unalloc>1</unalloc></fileobject></volume></dfxml>`,
    'size md5',
    2
  ],
  mhl: [
    `<hashlist version="1.1">\n${each((f) => `<hash><file>${f.path}</file><size>${f.size}</size><sha1>${f.sha1}</sha1><hashdate>2020</hashdate></hash>\n`)}</hashlist>`,
    'size sha1'
  ],
  'asc mhl': [
    `<hashlist version="2.0" xmlns="urn:ASC:MHL:v2.0"><hashes>\n${each((f) => `<hash><path size="${f.size}">${f.path}</path><md5 action="original">${f.md5}</md5></hash>\n`)}<directoryhash><path>d</path><content><md5>${md5('d')}</md5></content></directoryhash></hashes></hashlist>`,
    'size md5'
  ],
  ocfl: [
    json({
      fixity: { md5: { [A.md5]: [A.path], [B.md5]: [B.path] } },
      manifest: { [upper(A.sha256)]: [A.path], [B.sha256]: [B.path] },
      versions: { v1: { state: { [B.sha256]: ['logical name'] } } },
      digestAlgorithm: 'sha256'
    }),
    'md5 sha256'
  ],
  datapackage: [
    json({
      resources: [
        ...[A, B].map((f) => ({ path: f.path, bytes: f.size, hash: f.md5 })),
        { name: 'inline', data: [] }
      ]
    }),
    'size md5',
    1
  ],
  gnu: [`# made by hand\n${A.md5} *${A.path}\n\n${B.md5}  ${B.path}\n`, 'md5'],
  'one space and a tab': [`${A.sha1} ${A.path}\n${B.sha1}\t${B.path}`, 'sha1'],
  bsd: [
    each(
      (f) =>
        `MD5 (${f.path}) = ${f.md5}\nTIGER (${f.path}) = ${'ab'.repeat(24)}\nSHA256 (${f.path}) = ${f.sha256}\nSIZE (${f.path}) = ${f.size}\n`
    ),
    'size md5 sha256'
  ],
  openssl: [each((f) => `SHA2-256(${f.path})= ${f.sha256}\n`), 'sha256'],
  md5deep: [each((f) => `${String(f.size).padStart(10)}  ${f.md5}  ${f.path}\n`), 'size md5'],
  'md5deep with times': [each((f) => `${f.md5} 2020:01:02:03:04:05  ${f.path}\n`), 'md5'],
  'digest, size, name': [
    each((f) => `${f.sha1} ${String(f.size).padStart(9)} ${f.path}\n`),
    'size sha1'
  ],
  'name, size, digest': [each((f) => `${f.path}\t${f.size}\t${f.md5}\n`), 'size md5'],
  rhash: [each((f) => `${f.path}  ${f.md5}  ${f.sha1}\n`), 'md5 sha1'],
  fciv: [
    `//\n// File Checksum Integrity Verifier version 2.05.\n//\n\t\tMD5\t\t\t\tSHA-1\n${'-'.repeat(73)}\n${each((f) => `${f.md5} ${f.sha1} ${f.path}\n`)}`,
    'md5 sha1'
  ],
  exactfile: [`; ExactFile\n${each((f) => `${f.sha256} ?SHA256*${f.path}\n`)}`, 'sha256'],
  'debian release': [
    `Suite: stable\nDate: Sat, 10 Jun 2023 08:53:33 UTC\nSHA256:\n${each((f) => ` ${f.sha256} ${String(f.size).padStart(8)} ${f.path}\n`)}`,
    'size sha256'
  ],
  'debian packages': [
    each(
      (f) =>
        `Package: p\nDescription: a\n b\nDescription-md5: ${md5('')}\nFilename: ${f.path}\nSize: ${f.size}\nMD5sum: ${f.md5}\n\n`
    ),
    'size md5'
  ],
  gentoo: [
    `TIMESTAMP 2020-01-02T03:04:05Z\n${each((f) => `DIST ${f.path.replace(' ', '\\x20')} ${f.size} SHA256 ${f.sha256} STREEBOG256 ${ZEROS}\n`)}`,
    'size sha256'
  ],
  clearsigned: [
    `${md5('x')}  before\n${signed(each((f) => `- ${f.md5}  ${f.path} \n`))}${md5('y')}  after\n`,
    'md5'
  ],
  sfv: [
    `; by hand\n${each((f) => `;  ${f.size}  12:00.00 2001-01-01 ${f.path}\n`)}${each((f) => `${f.path} ${upper(f.crc32)}\n`)}`,
    'size crc32'
  ],
  hashdeep: [
    `%%%% HASHDEEP-1.0\n%%%% size,md5,tiger,filename\n## $ hashdeep\n${each((f) => `${f.size},${f.md5},${'ab'.repeat(24)},${f.path}\n`)}`,
    'size md5'
  ],
  'nested mtree': [
    `/set type=file\n. type=dir\n  a.txt size=5 \\\n    md5digest=${A.md5}\nd type=dir\n  b,\\s\\M-C\\M-).txt size=6 md5=${B.md5}\n..\nl type=link link=d\n`,
    'size md5',
    3
  ],
  'full mtree': [
    `#mtree\n./a.txt type=file size=5 sha256digest=${A.sha256}\n./d/b,\\040\\303\\251.txt size=6 sha256digest=${B.sha256}\n`,
    'size sha256'
  ],
  certutil: [
    `MD5 hash of file ${A.path}:\n${A.md5.replace(/..(?!$)/g, '$& ')}\nCertUtil: done.\nMD5 hash of ${B.path}:\n${B.md5}\n`,
    'md5'
  ],
  'powershell table': [
    `\nAlgorithm  Hash  Path\n---------  ----  ----\n${each((f) => `SHA256     ${upper(f.sha256)}       ${f.path}    \n`)}`,
    'sha256'
  ],
  'powershell list': [
    each(
      (f) =>
        `\nAlgorithm : SHA256\nHash      : ${f.sha256.slice(0, 50)}\n            ${f.sha256.slice(50)}\nPath      : ${f.path}\n`
    ),
    'sha256'
  ],
  'powershell csv': [
    `#TYPE Microsoft.PowerShell.Commands.FileHashInfo\n"Algorithm","Hash","Path"\n${each((f) => `"SHA1","${upper(f.sha1)}","${f.path}"\n`)}`,
    'sha1'
  ],
  'ia xml': [
    `<?xml version="1.0"?>\n<files>${each((f) => `<file name="${f.path}" source="original"><size>${f.size}</size><md5>${f.md5}</md5><crc32>${f.crc32}</crc32></file>\n`)}<file name="x_files.xml"><md5>${md5('')}</md5></file></files>`,
    'size md5 crc32',
    1
  ],
  'ia json': [
    json({
      dir: '/1/items/x',
      files: [
        ...[A, B].map((f) => ({
          name: f.path,
          source: 'original',
          size: `${f.size}`,
          sha1: f.sha1
        })),
        { name: 'x_files.xml', md5: md5(''), summation: 'md5' }
      ]
    }),
    'size sha1',
    1
  ],
  logiqx: [
    `<?xml version="1.0"?>\n<!DOCTYPE datafile PUBLIC "-//x//EN" "http://127.0.0.1:1/x.dtd">\n<datafile><game name="g"><rom name="d\\" size="0"/><rom name="n" status="nodump"/>${each((f) => `<rom name="${f.path}" size="${f.size}" crc="${f.crc32}" sha1="${f.sha1}"/>`)}</game></datafile>`,
    'size crc32 sha1',
    2
  ],
  clrmamepro: [
    `clrmamepro (\n name "Set (1)"\n)\ngame (\n name g\n description two words\n rom ( name n size 1 flags nodump )\n rom ( name a.txt size 5 crc ${A.crc32} )\n rom ( name "${B.path}" size 6 crc ${upper(B.crc32)} )\n)\n`,
    'size crc32',
    1
  ],
  'metalink 4': [
    `<metalink xmlns="urn:ietf:params:xml:ns:metalink">${each((f) => `<file name="${f.path}"><size>${f.size}</size><pieces type="sha-1"><hash>${sha1('')}</hash></pieces><hash type="sha-256">${f.sha256}</hash></file>`)}</metalink>`,
    'size sha256'
  ],
  'metalink 3': [
    `<metalink version="3.0"><files>${each((f) => `<file name="${f.path}"><m:alternates><m:alternate><size>1</size><verification><hash type="md5">${md5('')}</hash></verification></m:alternate></m:alternates><verification><hash type="md5">${f.md5}</hash><pieces type="sha1"><hash piece="0">${sha1('')}</hash></pieces></verification></file>`)}</files></metalink>`,
    'md5'
  ],
  zenodo: [
    json({
      id: 1,
      files: [A, B].map((f) => ({ key: f.path, size: f.size, checksum: `md5:${f.md5}` }))
    }),
    'size md5'
  ],
  inveniordm: [
    json({
      files: {
        enabled: true,
        order: [],
        entries: Object.fromEntries(
          [A, B].map((f) => [f.path, { key: f.path, size: f.size, checksum: `md5:${f.md5}` }])
        )
      }
    }),
    'size md5'
  ],
  'figshare article': [
    json({
      id: 1,
      files: [
        { id: 2, name: A.path, size: A.size, computed_md5: A.md5, supplied_md5: '' },
        { id: 3, name: B.path.slice(2), size: B.size, computed_md5: '', supplied_md5: B.md5 }
      ],
      folder_structure: { 3: 'd' }
    }),
    'size md5'
  ],
  'zenodo deposit': [
    json([A, B].map((f) => ({ filename: f.path, filesize: f.size, checksum: f.md5 }))),
    'size md5'
  ],
  dataverse: [
    json({
      status: 'OK',
      data: {
        latestVersion: {
          files: [
            {
              label: 'a.tab',
              dataFile: {
                filesize: 99,
                originalFileName: A.path,
                originalFileSize: A.size,
                md5: A.sha1,
                checksum: { type: 'SHA-1', value: A.sha1 }
              }
            },
            {
              label: 'b, é.txt',
              directoryLabel: 'd',
              dataFile: { filesize: B.size, checksum: { type: 'SHA-1', value: B.sha1 } }
            }
          ]
        }
      }
    }),
    'size sha1'
  ],
  rclone: [
    json([
      { Path: 'd', Size: -1, IsDir: true },
      ...[A, B].map((f) => ({
        Path: f.path,
        Size: f.size,
        IsDir: false,
        Hashes: { md5: f.md5, 'SHA-1': f.sha1, dropbox: 'ab' }
      }))
    ]),
    'size md5 sha1',
    1
  ],
  jsonl: [
    each((f) => `${JSON.stringify({ path: f.path, size: f.size, hashes: { md5: f.md5 } })}\n`),
    'size md5'
  ],
  nsrl: [
    `"SHA-1","FileName","FileSize","MD4","MD5"\n${each((f) => `"${upper(f.sha1)}","${f.path}",${f.size},"${ZEROS}","${ZEROS}"\n`)}`,
    'size sha1'
  ],
  droid: [
    `"URI","FILE_PATH","NAME","SIZE","TYPE","MD5_HASH","PUID"\n"file:/d/","d","d","","Folder","",""\n"zip:file:/z.zip!/in","","in","1","File","${md5('x')}",""\n${each((f) => `"file:/x","${f.path}","${f.path.split('/').pop()}","${f.size}","File","${f.md5}","fmt/1","fmt/2"\n`)}`,
    'size md5',
    2
  ],
  inventory: [
    `The "attic inventory;;\n\nFolder;File name;Size (bytes);MD5 checksum\n;;;\n;a.txt;5;${upper(A.md5)}\n\nd;b, é.txt;6; ${upper(B.md5)}\n;Total;11;\n`,
    'size md5'
  ],
  tsv: [`Checksum\tPath\n${each((f) => `${f.md5}\t${f.path}\n`)}Total\t2 files\n`, 'md5']
}

/** A workbook whose second sheet lists the two files, with shared, rich and inline strings. */
export function workbook() {
  const inline = (at, text) => `<c r="${at}" t="inlineStr"><is><t>${text}</t></is></c>`
  const sheet = (...rows) =>
    strToU8(
      `<worksheet><sheetData>${rows.map((row) => `<row>${row}</row>`).join('')}</sheetData></worksheet>`
    )
  return zipSync({
    'xl/sharedStrings.xml': strToU8(
      `<sst><si><t>File</t></si><si><r><t>d/b, </t></r><r><t>é.txt</t></r><rPh><t>hint</t></rPh></si></sst>`
    ),
    'xl/worksheets/sheet1.xml': sheet(inline('A1', 'Read me')),
    'xl/worksheets/sheet2.xml': sheet(
      inline('A1', 'Inventory'),
      `<c r="B2" t="s"><v>0</v></c>${inline('D2', 'Bytes')}${inline('AA2', 'MD5')}`,
      `${inline('B3', A.path)}<c r="D3"><v>5</v></c>${inline('AA3', A.md5)}`,
      `<c r="B4" t="s"><v>1</v></c><c r="D4"><v>6.0</v></c>${inline('AA4', B.md5)}`
    )
  })
}
