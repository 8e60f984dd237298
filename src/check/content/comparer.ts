import { candidatesFor, isMd5OrSha1Length } from '../../catalog/bare-digests.js'
import { hasDigest, type CatalogRecord } from '../../catalog/rows.js'
import { describeDifference, difference, pick } from '../../hash/hashes.js'
import { reasons, type CheckResult } from '../../report/check-run.js'
import { matchingAlgorithms, type Inventory, type InventoryItem } from '../../source/inventory.js'
import { pathOf } from '../names/resolver.js'
import { evidence, expectedOf } from '../results.js'
import { unmatchedDigests, worthTrying, type Guesses } from './guesses.js'

type Compared = CheckResult | Promise<CheckResult>

/** Compares one catalog's records with their files. It answers at once unless it must read one. */
export class Comparer {
  /** Algorithms that records needed and a drive without its content did not have. */
  readonly lacking = new Set<string>()

  constructor(
    private readonly inventory: Inventory,
    private readonly guesses: Guesses
  ) {}

  /** Whether another record may yet settle the algorithm, and spare a drive's file a reading. */
  shouldWait(record: CatalogRecord, item: InventoryItem): boolean {
    return this.guesses.isUndecided(record) && this.#disagreeing(record, item).length > 0
  }

  /** The hashes that `compare` would compute first. */
  needs(record: CatalogRecord, item: InventoryItem): string[] {
    if (record.size !== undefined && (item.size ?? record.size) !== record.size) return []
    return this.inventory.missingHashes(item, Object.keys(this.guesses.label(record, item).hashes))
  }

  compare(record: CatalogRecord, item: InventoryItem, signal?: AbortSignal): Compared {
    const labelled = this.guesses.label(record, item)
    if (difference({ size: record.size, hashes: {} }, item)) return this.#result(labelled, item)
    const names = Object.keys(labelled.hashes)
    const lacking = this.inventory.missingHashes(item, names)
    if (!record.unlabelled) {
      if (lacking.length === 0) return this.#result(record, item)
      return this.inventory
        .computeHashes(item, lacking, signal)
        .then(() => this.#result(record, item))
    }
    // A drive's recorded hash is trusted without reading, once the algorithm is known.
    const isRecorded =
      !this.guesses.isUndecided(record) && names.some((name) => name in item.file.recorded)
    const isFinal = names.length === record.unlabelled.length && isRecorded
    if (lacking.length === 0 && (isFinal || this.#isConfirmed(record, item)))
      return this.#guessedResult(record, item)
    return this.tryCandidates(record, item, signal).then(() => this.#guessedResult(record, item))
  }

  /** Computes the likeliest algorithms of a record's unlabelled digests, and if need be the rest. */
  async tryCandidates(
    record: CatalogRecord,
    item: InventoryItem,
    signal?: AbortSignal
  ): Promise<void> {
    await this.inventory.computeHashes(
      item,
      Object.keys(this.guesses.label(record, item).hashes),
      signal
    )
    const others = unmatchedDigests(record, item).flatMap((digest) =>
      worthTrying(digest, item.size)
    )
    if (others.length > 0) await this.inventory.computeHashes(item, [...new Set(others)], signal)
  }

  /** The digests that differ from each hash of their length that the file is known to have. */
  #disagreeing(record: CatalogRecord, item: InventoryItem): string[] {
    return unmatchedDigests(record, item).filter((digest) =>
      candidatesFor(digest).some((name) => name in item.hashes)
    )
  }

  #isConfirmed(record: CatalogRecord, item: InventoryItem): boolean {
    const someAgree = unmatchedDigests(record, item).length < record.unlabelled!.length
    return someAgree && this.#disagreeing(record, item).length === 0
  }

  /** A file is damaged only if no algorithm gives any of its record's unlabelled digests. */
  #guessedResult(record: CatalogRecord, item: InventoryItem): CheckResult {
    const result = this.#result(this.guesses.label(record, item), item)
    const [disagreeing] = this.#disagreeing(record, item)
    if (!disagreeing || item.failure?.code === 'HASH_MISMATCH' || result.status === 'unchecked')
      return result

    const { path, foundAt } = result
    if (unmatchedDigests(record, item).length < record.unlabelled!.length) {
      const reason = `some of its digests agree, but ${disagreeing} is of an algorithm that we lack, or is damaged`
      return { path, status: 'unchecked', foundAt, reason, expected: expectedOf(record) }
    }
    if (item.failure && this.guesses.isUndecided(record) && !isMd5OrSha1Length(disagreeing)) {
      const reason =
        'the catalog does not say which algorithm it uses; name it with the "hashes" option (--hash)'
      return { ...result, status: 'unchecked', reason }
    }
    const untried = candidatesFor(disagreeing).filter((name) => !(name in item.hashes))
    const others =
      untried.length === 0
        ? 'no other algorithm of that length agrees'
        : untried.length === 1 && `no other agrees, though ${untried[0]} was not tried`
    const guess =
      'the algorithm is a guess from the length of the digest, and the "hashes" option (--hash) can name it'
    return { ...result, guessed: true, reason: reasons(result.reason, guess, others) }
  }

  #result(record: CatalogRecord, item: InventoryItem): CheckResult {
    const { path } = record
    const foundAt = item.file.path === path ? undefined : pathOf(item)
    const algorithms = matchingAlgorithms(record, item)
    if (algorithms.length > 0) return { path, status: 'match', foundAt, ...evidence(algorithms) }

    const { failure, size } = item
    const details = {
      foundAt,
      ...(failure?.damaged && { damaged: true as const }),
      expected: expectedOf(record),
      actual: { size, hashes: pick(item.hashes, Object.keys(record.hashes)) }
    }
    if (failure?.code === 'HASH_MISMATCH') {
      const { algorithm = 'size', actual } = failure
      const reason = item.file.container
        ? failure.reason
        : `its content is not what the drive records: ${failure.reason}`
      const hashes = algorithm === 'size' ? {} : { [algorithm]: String(actual) }
      return { path, status: 'mismatch', reason, ...details, actual: { size, hashes } }
    }
    const found = difference(record, item)
    if (!found)
      return { path, status: 'unchecked', reason: this.#whyUnchecked(record, item), ...details }
    const reason = reasons(describeDifference(found), record.remark)
    return { path, status: 'mismatch', reason, ...details }
  }

  /** Why a record and its file could not be compared. */
  #whyUnchecked(record: CatalogRecord, { failure, file }: InventoryItem): string {
    const names = Object.keys(record.hashes)
    const needsBackfill =
      failure?.code === 'BLOCK_NOT_AVAILABLE' &&
      !file.container &&
      hasDigest(record) &&
      !names.some((name) => name in file.recorded)
    const noDigest = 'the catalog gives no digest for it that we can compute'
    if (!needsBackfill) return record.unusable ?? failure?.reason ?? noDigest
    for (const name of names) this.lacking.add(name)
    return `no ${names.join(' or ')} is recorded and the content is not here; the drive's writer can add it with a backfill (backfill --hash ${names.join()})`
  }
}
