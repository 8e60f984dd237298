// The part of the public surface that needs no file system. It is `hyperdrive-hashes/drive`, and all that
// there is on Bare. It loads no store, catalog, web or peer code.

export type { Bytes } from './util/bytes.js'
export { HashesError, type ErrorCode, type ErrorDetails } from './util/errors.js'
export type { Activity, FileTask, Progress, TaskOptions } from './util/progress.js'
export type { EventName, RecordOptions } from './util/runs.js'

export {
  algorithms,
  unsupportedAlgorithms,
  type Algorithm,
  type Strength
} from './hash/algorithms.js'
export { createHasher, type Hasher } from './hash/create-hasher.js'
export { encodeDigest, type Encoded, type Encoding } from './hash/encodings/encode-digest.js'
export {
  fromCID,
  fromMultihash,
  toCID,
  toMultihash,
  type ExtraHash
} from './hash/encodings/multiformats.js'
export type { GitType, HasherOptions } from './hash/hasher.js'
export type { Digested, Fingerprint, Hashes } from './hash/hashes.js'
export type { ByteRange } from './hash/range.js'

export { hashBytes } from './hash/hash-bytes.js'
export { hashStream, type Chunks } from './hash/hash-stream.js'
export type { HashOptions } from './hash/options.js'
export type { FileHashes } from './local/hash-paths.js'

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
export type { HyperdriveMembers } from './drive/facade.js'
export { hashEntry } from './drive/hash-entry.js'
export { HashedDrive, type HashedDriveOptions } from './drive/hashed-drive.js'
export { history, type Change } from './drive/history.js'
export type { ListedFile } from './drive/list.js'
export type { PipeCallback, ReadOptions, ReadStream, VerifyMode } from './drive/read.js'
export type { Failure, VerifyOptions, VerifyResult, VerifyStatus } from './drive/verify/verify.js'
export type { Content } from './drive/write/content.js'
export type { WriteOptions } from './drive/write/write.js'
