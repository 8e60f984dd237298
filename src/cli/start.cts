#!/usr/bin/env node
// Node sizes the thread pool for async file calls at its first use, and loading an ES module is a use.
// A network share needs many calls in flight.
process.env.UV_THREADPOOL_SIZE ??= '32'
void import('./main.js')
