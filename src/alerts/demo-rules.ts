/** The rule that the demo runs with. Its background traffic stays well under it, and each attack goes well over. */
export const DEMO_RULES = `
rules:
  - name: flood
    threshold: 15%
    lengths: 16-32
    lengths6: 48-128
    resolveAfter: 3s
    severity: critical
`;
