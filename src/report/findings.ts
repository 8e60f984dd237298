// What each status means to the reader of a report, and what to do about it.
import type { CheckSummary } from './check-run.js'
import { shellWord } from './shell-word.js'

export interface Advice {
  /** What the heading, the rows and the filter call the status. The default is the status itself. */
  readonly word?: string
  /** Left out for a status that needs no action. */
  readonly text?: string
  /** Without the program's name. */
  readonly commands?: readonly string[]
}

/** By status, the worst first. */
export type AdviceTable = Readonly<Record<string, Advice>>

export function verificationAdvice(folder: string): AdviceTable {
  const store = shellWord(folder)
  const from = '--from <a backup, or a folder with the files>'
  const to = '--to <its folder in the drive>'
  const backfill = [`backfill ${store}`]
  return {
    damaged: {
      text: 'The bytes here have rotted. Mend them from another copy, and verify again.',
      commands: [`repair ${store} ${from}`]
    },
    mismatch: {
      word: 'mismatched',
      text: 'The content is as it was written, but other hashes were recorded for it. Add it again from a good copy.',
      commands: [`add ${store} <the file> ${to} --checksum`]
    },
    missing: {
      text: 'Gone from the folder that is kept in place. Restore it, or record that it was deleted.',
      commands: [`repair ${store} --missing ${from}`, `add ${store} <the folder> ${to} --delete`]
    },
    changed: {
      text: 'Edited in the folder that is kept in place. Put it back as it was, or record the edit.',
      commands: [`add ${store} <the folder> ${to}`]
    },
    malformed: {
      text: 'Its entry in the drive is not valid. Add it again from a good copy.',
      commands: [`add ${store} <the file> ${to}`]
    },
    unavailable: {
      text: 'This store does not hold the content, or could not read it. Each row says why. A clone can download what it lacks.',
      commands: [`clone <key> ${store}`]
    },
    unsupported: {
      text: 'Only hashes of unknown types are recorded. Add known ones, on the original store.',
      commands: backfill
    },
    unhashed: {
      text: 'No hash is recorded, so there was nothing to compare. Add hashes, on the original store.',
      commands: backfill
    },
    ok: {}
  }
}

export function checkAdvice(
  { source, lacking, filesRead }: CheckSummary,
  hasRot: boolean
): AdviceTable {
  const name = shellWord(source.name)
  const isDrive = source.kind === 'drive'
  // Without the flag, a drive whose content has rotted would pass by its recorded hashes.
  const again = `check ${name} <the catalog>${isDrive && (hasRot || filesRead > 0) ? ' --deep' : ''}`
  const restore = isDrive ? `add ${name} <a folder with good copies> --checksum` : again
  const how = isDrive ? 'Add a good copy.' : 'Copy or download it anew, and check again.'
  const mend = hasRot ? [`repair ${name} --from <a backup, or a folder with the files>`] : []
  const relist = [`manifest ${name} > <a new catalog>`]
  const backfill = lacking.length > 0 ? [`backfill ${name} --hash ${lacking.join()}`] : []
  return {
    mismatch: {
      word: 'damaged',
      text: `The content is not what the catalog records, through a fault or an edit. ${hasRot ? 'Repair the store where a row says so. Otherwise add a good copy.' : how}`,
      commands: [...mend, restore]
    },
    missing: { text: `The catalog lists it, and it is not here. ${how}`, commands: [restore] },
    unchecked: {
      text: 'It could not be compared, and may or may not be intact. Remove the cause that its row gives, and check again.',
      commands: [...mend, ...backfill, again]
    },
    moved: {
      text: 'It is intact under another name. Move it back, or write a new catalog once no file is at fault.',
      commands: relist
    },
    extra: {
      text: 'No catalog lists it, so it was not checked. If it belongs here, write a new catalog once no file is at fault.',
      commands: relist
    },
    skipped: {},
    match: {}
  }
}
