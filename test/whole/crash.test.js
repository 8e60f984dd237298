import test from 'brittle'
import { COMMANDS, crash } from './crashes.js'
import { PATIENCE } from '../tools.js'

// `npm run test:crash` sets this to 40, which makes 240 kills.
const KILLS = Number(process.env.KILLS ?? 1)

for (const command of COMMANDS) {
  test(`${command} survives SIGKILL`, { timeout: PATIENCE * (1 + KILLS) }, (t) =>
    crash(t, command, KILLS)
  )
}
