import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compileTna } from '../../scripts/tna-build.js';

/** The compiler's output for the bundled pipeline. RHHH_TOFINO_BUILD names one that `npm run p4:tofino` made earlier. */
export class Build {
  private readonly scratch = mkdtempSync(join(tmpdir(), 'rhhh-tofino-'));
  readonly folder = process.env.RHHH_TOFINO_BUILD ?? join(this.scratch, 'build');
  readonly assembly: string;

  constructor() {
    if (!process.env.RHHH_TOFINO_BUILD) compileTna(this.folder);
    const assembly = join(this.folder, 'pipe/switch.bfa');
    this.assembly = readFileSync(assembly, 'utf8');
    // Assembled once more, this time with the chip's configuration written as JSON.
    mkdirSync(join(this.scratch, 'logs'));
    execFileSync('bfas', ['--target', 'tofino', '--no-warn', '--gen_json', '-o', this.scratch, assembly]);
  }

  json(path: string): any {
    return JSON.parse(readFileSync(join(this.folder, path), 'utf8'));
  }

  /** What the assembler writes into a stage's configuration registers. */
  stageRegisters(stage: number): any {
    const name = `regs.match_action_stage.${stage.toString(16).padStart(2, '0')}.cfg.json`;
    return JSON.parse(readFileSync(join(this.scratch, name), 'utf8'));
  }

  /** The assembly of each ingress table of a kind, such as `stateful`, whose name ends as given. */
  tables(kind: string, ending: RegExp): { stage: number; text: string }[] {
    return [...this.assembly.matchAll(/^stage (\d+) ingress:\n((?: .*\n)*)/gm)].flatMap(([, stage, body]) =>
      [...body.matchAll(new RegExp(`^  ${kind} ([^ :]+).*\\n(?:   .*\\n)*`, 'gm'))]
        .filter(([, name]) => ending.test(name))
        .map(([text]) => ({ stage: Number(stage), text })),
    );
  }

  remove(): void {
    rmSync(this.scratch, { recursive: true, force: true });
  }
}
