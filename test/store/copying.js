// The ways in which people copy a store to a new folder, and put a backup back over one.
import { execFileSync } from 'node:child_process'

const shell = (line) => (from, to) => execFileSync('sh', ['-c', line, 'sh', from, to])

export const BACK_UP = {
  'cp -a': shell('cp -a "$1" "$2"'),
  'cp -r': shell('cp -r "$1" "$2"'),
  'cp -al': shell('cp -al "$1" "$2"'),
  rsync: shell('rsync -a "$1/" "$2/"'),
  'rsync with links': shell('rsync -a --link-dest="$1" "$1/" "$2/"'),
  tar: shell('mkdir "$2" && tar -C "$1" -c . | tar -C "$2" -x')
}

// A test changes a file within the second that rsync's quick check goes by, hence -c and -I.
export const RESTORE = {
  rsync: shell('rsync -ac --delete "$1/" "$2/"'),
  'rsync without times': shell('rsync -rc --delete "$1/" "$2/"'),
  'rsync in place': shell('rsync -aXI --inplace --delete "$1/" "$2/"'),
  'cp over': shell(
    'rm -rf "$2/db" && cp -a --remove-destination "$1/db" "$2" && cp -a "$1/head.json" "$2"'
  ),
  'cp anew': shell('rm -r "$2" && cp -a "$1" "$2"'),
  'links anew': shell('rm -r "$2" && cp -al "$1" "$2"'),
  tar: shell('rm -rf "$2/db" && tar -C "$1" -c . | tar -C "$2" -x')
}
