// The public surface. Whatever is exported here must keep working in every later release.

export { HashesError, type ErrorCode, type ErrorDetails } from './util/errors.js'
export type { Bytes } from './util/bytes.js'
export type { Activity, FileTask, Progress, TaskOptions } from './util/progress.js'

export {
  algorithms,
  unsupportedAlgorithms,
  type Algorithm,
  type Strength
} from './hash/algorithms.js'
export { encodeDigest, type Encoded, type Encoding } from './hash/encodings/encode-digest.js'
export { createHasher, type Hasher } from './hash/create-hasher.js'
export type { GitType, HasherOptions } from './hash/hasher.js'
export type { Digested, Fingerprint, Hashes } from './hash/hashes.js'
export {
  fromCID,
  fromMultihash,
  toCID,
  toMultihash,
  type ExtraHash
} from './hash/encodings/multiformats.js'
export type { ByteRange } from './hash/range.js'

export { hashBytes } from './hash/hash-bytes.js'
export type { Chunks } from './hash/hash-stream.js'
export { hashStream } from './local/hash-stream.js'
export type { HashOptions } from './hash/options.js'
export { hashFile } from './local/hash-file.js'
export {
  hashPaths,
  type FileFailure,
  type FileHashes,
  type PathRequest
} from './local/hash-paths.js'
export type { HashPathsOptions } from './local/hash-paths.js'
export type { DiskOptions } from './local/pipeline/disk.js'

export type { Stat } from './stat/codec.js'
export { metadataEquals } from './stat/metadata-equals.js'

export type {
  BlobId,
  BlobWriteStream,
  Corestore,
  Download,
  Entry,
  EntryChange,
  EntryTree,
  EntryValue,
  Hyperblobs,
  Hypercore,
  Hyperdrive,
  HyperdriveStatics,
  KeyRange,
  ListOptions,
  Manifest,
  Mirror,
  MirrorChange,
  Monitor,
  ObjectStream,
  Resource,
  TransferStats,
  WaitOptions,
  Watcher
} from './cores/types.js'

export { atVersion } from './drive/at-version.js'
export type { BackfillOptions, BackfillResult } from './drive/backfill.js'
export type { Content } from './drive/write/content.js'
export type { HyperdriveMembers } from './drive/facade.js'
export { HashedDrive, type HashedDriveOptions } from './drive/hashed-drive.js'
export type { Change } from './drive/history.js'
export type { ListedFile } from './drive/list.js'
export type { PipeCallback, ReadOptions, ReadStream, VerifyMode } from './drive/read.js'
export type { VerifyRun, VerifySummary } from './drive/verify/verify-run.js'
export type { Failure, VerifyOptions, VerifyResult, VerifyStatus } from './drive/verify/verify.js'
export type { WriteOptions } from './drive/write/write.js'

export { hashEntry, history } from './store/by-path.js'
export type { DriveInput } from './store/handle.js'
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

export { extract, type ExtractAllOptions, type ExtractResult } from './extract/extract.js'
export type { ReuseInput } from './extract/reuse.js'
export type { Saved } from './extract/save-file.js'
export { importPaths, type ImportPathsOptions } from './add/import-paths.js'
export type { ImportResult } from './add/writer.js'
export { remove, type RemoveResult } from './add/remove.js'

export { download, type DownloadOptions, type DownloadResult } from './download/download.js'
export {
  importAddress,
  type ImportAddressOptions,
  type ImportAddressResult
} from './download/import-address.js'
export type { AddressOptions } from './download/options.js'

export { clone, type CloneOptions } from './peers/clone.js'
export { connect } from './peers/connect.js'
export { copies, type CopiesOptions, type CopyResult } from './peers/copies.js'
export { fetchByHash, type FetchByHashOptions, type Fetched } from './peers/fetch-by-hash.js'
export type { ShareOptions } from './peers/guards.js'
export { share, type Sharing } from './peers/share.js'
export type { Connection, SwarmOptions } from './peers/options.js'

export { info, type DriveInfo } from './verify/info.js'
export { verifyStore, type VerifyStoreOptions } from './verify/verify-store.js'

export { adopt, type Adopted, type AdoptOptions } from './repair/adopt.js'
export { repair, type RepairOptions } from './repair/repair.js'
export type { FileRepair, RepairResult, StoreRepair } from './repair/results.js'

export { createHandler, type Handler, type HandlerOptions } from './serve/create-handler.js'
export { serve, type ServeOptions, type Serving } from './serve/serve.js'
