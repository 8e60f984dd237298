// The public surface. Whatever is exported here must keep working in every later release.

export { HashesError, type ErrorCode } from './util/errors.js'
export type { Progress, TaskOptions } from './util/progress.js'

export { algorithms, unsupportedAlgorithms, type Algorithm } from './hash/algorithms.js'
export { encodeDigest, type Encoding } from './hash/encodings.js'
export { createHasher, type Hasher, type HasherOptions } from './hash/hasher.js'
export type { Digested, Hashes } from './hash/hashes.js'
export { fromCID, fromMultihash, toCID, toMultihash, type ExtraHash } from './hash/multiformats.js'
export type { ByteRange } from './hash/range.js'

export { hashBytes, hashStream, type HashOptions } from './local/hash-input.js'
export { hashFile, hashPaths, type FileFailure, type FileHashes } from './local/hash-paths.js'

export type { Stat } from './stat/codec.js'
export { metadataEquals } from './stat/metadata.js'

export type { BackfillOptions, BackfillResult } from './drive/backfill.js'
export type { ExtractResult } from './drive/extract.js'
export { compositeHash, hashEntry } from './drive/hash-entry.js'
export { HashedDrive, type HashedDriveOptions } from './drive/hashed-drive.js'
export type { Entry } from './drive/holepunch.js'
export type { ImportResult } from './drive/import-store.js'
export type { ListedFile } from './drive/list.js'
export type { ReadOptions } from './drive/read.js'
export { openStore, type StoreOptions } from './drive/store.js'
export type { VerifyOptions, VerifyResult } from './drive/verify.js'
export type { WriteOptions } from './drive/write.js'

export { check, type CheckOptions } from './catalog/check/check.js'
export { findKnown, type KnownResult } from './catalog/check/known.js'
export type { CheckResult, CheckRun, CheckSummary } from './catalog/check/results.js'
export type { CatalogOptions } from './catalog/format.js'
export { manifest, type ManifestOptions } from './catalog/manifest.js'
export { readCatalog } from './catalog/read.js'
export { writeReport } from './catalog/report/report.js'
export type { CatalogRecord, CatalogRow } from './catalog/rows.js'

export { createBag } from './bag/create.js'
export { validateBag, type BagReport } from './bag/validate.js'

export { importPaths, type ImportPathsOptions } from './content/dedupe.js'
export { findDuplicates, type DuplicateOptions, type Duplicates } from './content/duplicates.js'
export { findByHash } from './content/lookup.js'
export { ObjectFolder, type ObjectFolderOptions } from './content/object-folder.js'
export { exportObjects, importObjects, verifyObjects } from './content/object-transfer.js'
export { extract, type ExtractAllOptions } from './content/reuse.js'

export { clone, type CloneOptions } from './peers/clone.js'
export { fetchByHash } from './peers/fetch.js'
export { share } from './peers/share.js'
export { connect, type SwarmOptions } from './peers/swarm.js'
