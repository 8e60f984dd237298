// The record as PREMIS 3.0. The store is the one object, and each run is an event.
import { markup, type Html } from '../report/markup.js'
import type { EventName } from '../util/runs.js'
import { SpillMap } from '../util/spill/map.js'
import type { ReportSubject } from './period.js'
import type { StoreEvent } from './read-events.js'
import { describeRun } from './words.js'

const VOCABULARY = 'http://id.loc.gov/vocabulary/preservation/eventType'

/** The Library of Congress's label and code for each. */
const TYPES: Record<EventName, readonly [label: string, code: string]> = {
  add: ['ingestion', 'ing'],
  rm: ['deaccession', 'dea'],
  backfill: ['message digest calculation', 'mes'],
  verify: ['fixity check', 'fix'],
  repair: ['recovery', 'rec'],
  adopt: ['recovery', 'rec'],
  prune: ['deletion', 'del'],
  copies: ['validation', 'val'],
  clone: ['replication', 'rep']
}

const OUTCOMES = { ok: 'success', failed: 'fail' } as Record<string, string | undefined>

export function* eventsPremis({ name, chosen }: ReportSubject): Generator<string> {
  // XML has no way to write these, and `markup` has escaped the other such characters.
  const text = ({ markup }: Html): string => markup.replace(/[\ufffe\uffff]/g, '\ufffd')
  yield text(markup`<?xml version="1.0" encoding="UTF-8"?>
<premis xmlns="http://www.loc.gov/premis/v3" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" version="3.0">
  <object xsi:type="representation">
    ${identifier('object', 'local', name)}
  </object>
`)
  const agents = new SpillMap<string>()
  for (const event of chosen()) {
    agents.set(agentOf(event), event.user)
    yield text(eventElement(event, name))
  }
  for (const [agent, user] of agents)
    yield text(markup`  <agent>
    ${identifier('agent', 'local', agent)}
    ${element('agentName', user)}
  </agent>
`)
  yield '</premis>\n'
}

const agentOf = ({ user, host }: StoreEvent): string => `${user}@${host}`

function element(name: string, ...content: (Html | string)[]): Html {
  return markup`<${name}>${content}</${name}>`
}

function identifier(kind: string, type: string, value: string): Html {
  const name = `${kind}Identifier`
  return element(name, element(`${name}Type`, type), element(`${name}Value`, value))
}

function eventElement(event: StoreEvent, store: string): Html {
  const { id, time, outcome, note, files } = event
  // A later release may record other commands.
  const [label, code] = TYPES[event.event] ?? [event.event]
  const authority =
    code &&
    markup` authority="eventType" authorityURI="${VOCABULARY}" valueURI="${VOCABULARY}/${code}"`
  const details = [`hyperdrive-hashes ${event.event}`, ...(note ? [note] : [])].map((detail) =>
    element('eventDetailInformation', element('eventDetail', detail))
  )
  const findings = [
    describeRun(event),
    ...files.map(({ status, path, reason }) => `${status} ${path}${reason ? `: ${reason}` : ''}`)
  ]
    .filter(Boolean)
    .map(
      (finding) =>
        markup`\n      ${element('eventOutcomeDetail', element('eventOutcomeDetailNote', finding))}`
    )
  return markup`  <event>
    ${identifier('event', 'UUID', id)}
    <eventType${authority}>${label}</eventType>
    ${element('eventDateTime', time)}
    ${details}
    <eventOutcomeInformation>
      ${element('eventOutcome', OUTCOMES[outcome] ?? outcome)}${findings}
    </eventOutcomeInformation>
    ${identifier('linkingAgent', 'local', agentOf(event))}
    ${identifier('linkingObject', 'local', store)}
  </event>
`
}
