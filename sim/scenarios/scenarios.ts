/** A kind of traffic. Every attack runs over the same background. */
export interface Scenario {
  readonly description: string;
  /** The destination prefix that a report should name. */
  readonly victim?: string;
}

export const SCENARIOS = {
  background: { description: 'Zipf flows between clustered addresses, IPv4 and IPv6' },
  'host-flood': { description: 'a botnet sends UDP to one host', victim: '198.51.100.7/32' },
  'syn-flood': {
    description: 'spoofed SYNs to one host, beside busy servers whose handshakes complete',
    victim: '198.51.100.80/32',
  },
  'carpet-bombing': { description: 'UDP spread evenly over a /24', victim: '203.0.113.0/24' },
  amplification: { description: 'NTP servers answer one host from port 123', victim: '192.0.2.10/32' },
  distributed: {
    description: 'carpet bombing that enters by several switches, a part by each',
    victim: '203.0.113.0/24',
  },
} as const satisfies Record<string, Scenario>;

export type ScenarioName = keyof typeof SCENARIOS;
export const SCENARIO_NAMES = Object.keys(SCENARIOS) as ScenarioName[];

export function victimOf(name: ScenarioName): string | undefined {
  return (SCENARIOS[name] as Scenario).victim;
}
