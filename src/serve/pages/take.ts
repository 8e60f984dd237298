// The ways to take a whole folder: as a zip, by a command, and as a list of checksums.
import { posix } from 'node:path'
import { encodePath } from '../../catalog/paths.js'
import type { ManifestFormat } from '../../catalog/writers.js'
import { counted, markup, type Html } from '../../report/markup.js'
import { formatBytes } from '../../util/text.js'
import { fittingHashes, MOST_READ, RECORDED, sumsName } from '../catalog.js'
import type { Exchange } from '../exchange.js'
import type { Survey } from '../survey.js'
import { whyNoZip } from '../zip.js'

const LABELS: Record<Exclude<ManifestFormat, 'gnu'>, string> = {
  bsd: 'BSD',
  sfv: 'SFV',
  hashdeep: 'hashdeep',
  ia: 'Internet Archive XML',
  csv: 'CSV',
  jsonl: 'JSON Lines',
  metalink: 'Metalink'
}

/** `ofFirst` has the hashes that the folder's first file records. */
export function waysToTake(
  exchange: Exchange,
  folder: string,
  ofFirst: readonly string[],
  survey: Survey | undefined
): Html {
  const hasList = !survey?.hasMalformed
  const hasAddress = exchange.settings.baseUrl ?? exchange.request.headers.host
  return markup`<section id="take" aria-label="The whole folder">
<p>${zip(exchange, folder, survey)}</p>
${hasList && hasAddress && command(exchange, folder)}
${hasList && lists(exchange, folder, ofFirst, survey)}
</section>\n`
}

function zip({ root }: Exchange, folder: string, survey: Survey | undefined): Html {
  const path = encodePath(folder)
  const link = markup`<a href="${root}zip${path}" rel="nofollow">Download this folder as a zip</a>`
  if (!survey) return link
  const { files, bytes, symlinks, faults } = survey
  const offer =
    faults > 0
      ? markup`There is no zip of this folder, since <a href="${root}faults${path}" rel="nofollow">${counted(faults, 'file')} cannot be sent</a>.`
      : (whyNoZip(survey) ?? link)
  // The listing shows a symlink as the file that it names.
  const leftOut =
    symlinks > 0 &&
    markup`<small>The zip, the command and the checksums leave out ${counted(symlinks, 'symbolic link')}.</small>`
  return markup`${counted(files, 'file')}, ${formatBytes(bytes)}. ${offer}${leftOut}`
}

/** The visitor's shell is not known, so nothing is left in it that any shell would expand. */
function command({ baseUrl }: Exchange, folder: string): Html {
  const address = new URL(`files${encodePath(folder)}`, baseUrl).href.replace(
    /[!"$&'()*;`]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`
  )
  const name = posix.basename(folder).replace(/^[.-]|[^\p{L}\p{M}\p{N}.-]+/gu, '_') || 'files'
  return markup`<p id="command"><code class="command">hyperdrive-hashes download "${address}" ${name}</code></p>`
}

/** Only those that can be made for every file. */
function lists(
  { root }: Exchange,
  folder: string,
  ofFirst: readonly string[],
  survey: Survey | undefined
): Html {
  const link = (label: string, query: string): Html =>
    markup`<a href="${root}catalog${encodePath(folder)}?${query}" rel="nofollow">${label}</a> `
  const canBeRead = survey && survey.cost <= MOST_READ && survey.faults === 0
  const common = survey?.common ?? []
  const hashes = common.length === 0 && canBeRead ? ofFirst : common

  const sums = hashes.map((name) => link(sumsName(name), `format=gnu&hash=${name}`))
  const others = (Object.keys(LABELS) as (keyof typeof LABELS)[]).map((format) => {
    const fitting = fittingHashes(format, hashes).join()
    if (!fitting) return format === 'jsonl' && link(LABELS.jsonl, `format=jsonl&hash=${RECORDED}`)
    const isDefault = fitting === fittingHashes(format, ofFirst).join()
    const query = `format=${format}${isDefault ? '' : `&hash=${fitting}`}`
    return !survey!.refused.has(format) && link(LABELS[format], query)
  })
  const later =
    !survey && markup`<small>Other formats are offered once its files are counted.</small>`
  return markup`<p id="lists">Checksums of all in this folder: ${sums}${others}${later}</p>`
}
