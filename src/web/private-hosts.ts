// What comes from the public web must not send us into the user's own network.
import { BlockList, isIP } from 'node:net'

// The blocks of IANA's special-purpose registries that no public host is in.
// prettier-ignore
const BLOCKS = [
  '0.0.0.0/8', '10.0.0.0/8', '100.64.0.0/10', '127.0.0.0/8', '169.254.0.0/16', '172.16.0.0/12',
  '192.0.0.0/24', '192.168.0.0/16', '198.18.0.0/15', '224.0.0.0/3',
  '::/96', '64:ff9b:1::/48', 'fc00::/7', 'fe80::/10', 'fec0::/10', 'ff00::/8'
]

const PRIVATE = new BlockList()
for (const block of BLOCKS) {
  const [network = '', bits] = block.split('/')
  if (isIP(network) === 6) PRIVATE.addSubnet(network, Number(bits), 'ipv6')
  else {
    // BlockList sees through ::ffff:a.b.c.d by itself, but not through NAT64's prefix.
    PRIVATE.addSubnet(network, Number(bits), 'ipv4')
    PRIVATE.addSubnet(`64:ff9b::${network}`, 96 + Number(bits), 'ipv6')
  }
}

/** Whether an IP address, or a URL's `hostname`, is private on its face. It looks nothing up. */
export function isPrivateHost(hostname: string): boolean {
  const host = hostname.replace(/^\[|\]$|\.$/g, '')
  const family = isIP(host)
  if (family === 0) return /(^|\.)localhost$/i.test(host)
  return PRIVATE.check(host, family === 6 ? 'ipv6' : 'ipv4')
}

/** Whether a host with these addresses may be reached, on the word of a public or a private one. */
export function mayReach(addresses: readonly string[], isSentByPublicHost: boolean): boolean {
  return !isSentByPublicHost || !addresses.some(isPrivateHost)
}
