// A web archive in the WACZ format: a zip that holds its own datapackage.json.
import { SpooledInput } from '../../../local/spooled-input.js'
import { folderSource } from '../../../source/folder.js'
import type { SourceFile } from '../../../source/source.js'
import { collect } from '../../../util/async.js'
import type { Document, Format } from '../../format.js'
import { catalogError } from '../../limits.js'
import { openDocument, partOfCatalog } from '../../links.js'
import { DIGEST_FILE, ownDigestRow, PACKAGE_FILE, readResources } from './datapackage.js'

export const wacz: Format = {
  name: 'wacz',
  syntax: ['binary'],
  detect: ({ head, fileName }) => head.startsWith('PK') && /\.wacz$/i.test(fileName),

  async *read({ name, path, options }) {
    // The zip is read from its path, and not from the copy whose signature was checked.
    const reason = `is read only as a file, and without the "key" option (--key); unpack its ${PACKAGE_FILE}`
    if (path === undefined || options.key !== undefined) throw catalogError(name, reason)
    const { openZip } = await import('../../../source/zip/zip.js')
    const [file] = (await collect((await folderSource(path)).files())).flat()
    const members = (await openZip(file!)).members((member) => member)
    const [listing, digest] = [PACKAGE_FILE, DIGEST_FILE].map((wanted) =>
      members.find((member) => member.path === wanted)
    )
    if (!listing) throw catalogError(name, `holds no ${PACKAGE_FILE}; get it again`)

    yield* withMember(listing, async function* (document) {
      yield* readResources(document)
      yield [partOfCatalog(PACKAGE_FILE)]
      if (!digest) return
      yield* withMember(digest, async function* (claim) {
        yield [await ownDigestRow(claim, document.input)]
      })
    })
  }
}

async function* withMember<T>(
  member: SourceFile,
  use: (document: Document) => AsyncIterable<T>
): AsyncGenerator<T> {
  const input = await SpooledInput.open(member.read(), member.location)
  try {
    await input.size()
    yield* use(await openDocument(input))
  } finally {
    await input.close()
  }
}
