// The public surface. Whatever is exported here must keep working in every later release.

export * from './portable.js'

// These take the place of the portable ones, and know files and stores.
export { hashStream } from './local/hash-stream.js'
export { atVersion, hashEntry, history } from './store/by-path.js'

export { hashFile } from './local/hash-file.js'
export { hashPaths, type FileFailure, type PathRequest } from './local/hash-paths.js'
export type { HashPathsOptions } from './local/hash-paths.js'
export type { DiskOptions } from './local/pipeline/disk.js'

export type { DriveInput } from './store/handle.js'
export type { VerifyRun, VerifySummary } from './drive/verify/verify-run.js'
export type { LockOptions } from './store/lock.js'
export { openStore, type StoreOptions } from './store/open-store.js'

export { compositeHash, type CompositeMember } from './source/composite-hash.js'
export type { SourceInput, SourceOptions } from './source/open.js'
export type { CatalogInput } from './catalog/catalog.js'

export type { CatalogOptions } from './catalog/format.js'
export { manifest, type ManifestOptions } from './catalog/manifest.js'
export type { CatalogRecord, CatalogRow, MalformedRow, SkippedRow } from './catalog/rows.js'
export type { Signer } from './catalog/signature/signer.js'
export type { ManifestFormat } from './catalog/writers.js'

export type { WebOptions } from './web/options.js'
export { readCatalog } from './web/read-catalog.js'

export { check, type CheckOptions } from './check/check.js'
export { findKnown, type KnownResult } from './check/find-known.js'
export type { Reference } from './check/inputs/references.js'
export type { CrossReferenceOptions } from './check/session.js'
export { writeReport, type ReportOptions } from './report/write-report.js'
export type { CheckResult, CheckRun, CheckStatus, CheckSummary } from './report/check-run.js'

export { createBag, type BagTotals, type CreateBagOptions } from './bag/create-bag.js'
export type { BagFinding } from './bag/manifests.js'
export { validateBag, type BagReport } from './bag/validate-bag.js'

export { findByHash } from './find/find-by-hash.js'
export type { FindOptions } from './find/open-index.js'

export type { DuplicateGroup } from './dupes/find-duplicates.js'
export { findDuplicates, type DuplicateOptions, type Duplicates } from './dupes/find-duplicates.js'

export { exportObjects, type TransferResult } from './objects/export-objects.js'
export type { Compression } from './objects/files.js'
export { importObjects, type ImportObjectsOptions } from './objects/import-objects.js'
export type { ListObjectsOptions, ObjectCheck } from './objects/object-folder.js'
export { ObjectFolder, type ObjectFolderOptions } from './objects/object-folder.js'
export { verifyObjects } from './objects/verify-objects.js'

export { extract } from './extract/extract.js'
export { salvage, type SalvageGap, type SalvageOptions } from './extract/salvage.js'
export type { ExtractAllOptions, ExtractResult } from './extract/types.js'
export type { ReuseInput } from './extract/reuse.js'
export type { Saved } from './extract/saver.js'
export { importPaths, type ImportPathsOptions } from './add/import-paths.js'
export type { ImportResult } from './add/writer.js'
export { remove, type RemoveResult } from './add/remove.js'

export { prune } from './prune/prune.js'
export type { PruneOptions, PruneResult, PruneRun, PruneSummary } from './prune/types.js'

export { download, type DownloadOptions, type DownloadResult } from './download/download.js'
export {
  importAddress,
  type ImportAddressOptions,
  type ImportAddressResult
} from './download/import-address.js'
export type { AddressOptions } from './download/options.js'

export { clone } from './peers/clone.js'
export { type CloneOptions } from './peers/clone-options.js'
export { connect } from './peers/connect.js'
export { copies, type CopiesOptions, type CopyResult } from './peers/copies.js'
export { fetchByHash, type FetchByHashOptions, type Fetched } from './peers/fetch-by-hash.js'
export type { ShareOptions } from './peers/guards.js'
export { share, type Sharing } from './peers/share.js'
export type { Connection, SwarmOptions } from './peers/options.js'

export { info, type DriveInfo, type InPlaceInfo } from './verify/info.js'
export { verifyStore, type VerifyStoreOptions } from './verify/verify-store.js'

export { diff, type DiffOptions, type DiffResult } from './diff/diff.js'
export { events, type EventsOptions } from './events/events.js'
export type { StoreEvent } from './events/read-events.js'
export type { FileOfNote } from './store/events/lines.js'
export type { VersionOrTime } from './store/events/timeline.js'
export type { When } from './util/dates.js'

export { adopt, type Adopted, type AdoptOptions } from './repair/adopt.js'
export { repair } from './repair/repair.js'
export { type RepairOptions } from './repair/options.js'
export type { FileRepair, RepairResult, StoreRepair } from './repair/results.js'

export { createHandler, type Handler } from './serve/create-handler.js'
export { type HandlerOptions } from './serve/options.js'
export { serve, type ServeOptions, type Serving } from './serve/serve.js'
