import { createRequire } from 'node:module';
import type { Command, CommanderError } from 'commander';

// `require` loads commander in a third of the time that `import` takes to scan it for exports.
const require = createRequire(import.meta.url);
const commander = require('commander') as typeof import('commander');

/** A file in `commands/`. It adds its arguments, options, examples and action to the command. */
interface CommandModule {
  configure(command: Command): void;
}

const COMMANDS: Record<string, string> = {
  demo: 'watch a simulated switch name the victim of an attack',
  analyze: 'find the heavy prefixes in captures and flow logs',
  monitor: 'read P4Runtime switches, epoch by epoch',
  doctor: 'check a switch step by step, changing nothing',
  switch: 'run the simulated switch alone',
  generate: 'write seeded synthetic traffic as pcap',
  evaluate: 'score algorithms against the exact answer',
  plan: 'work out the epoch, width and memory that a link needs',
  fleet: 'run one node of an aggregation tree over many switches',
  p4: 'write out the P4 sources and compiled pipelines',
};

const EXAMPLES = `
Examples:
  rhhh demo --console 8080
  rhhh analyze capture.pcap --by dst --threshold 1%
  rhhh monitor 127.0.0.1:9559 --threshold 50kpps
  rhhh analyze --help`;

async function createProgram(args: readonly string[]): Promise<Command> {
  const program = new commander.Command('rhhh')
    .description("Names the IP prefixes that carry a network's traffic.")
    .version((require('#package') as { version: string }).version)
    .addHelpText('after', EXAMPLES)
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, 'rhhh:')) })
    .exitOverride();
  // Only the chosen command is loaded, so that help and short jobs start at once.
  const chosen = args.find((word) => Object.hasOwn(COMMANDS, word));
  for (const [name, summary] of Object.entries(COMMANDS)) {
    const command = program.command(name).summary(summary);
    if (name === chosen) ((await import(`./commands/${name}.js`)) as CommandModule).configure(command);
  }
  return program;
}

/** Runs a command line, and gives its exit status: 0 done, 1 failed, 2 wrong usage. */
export async function run(args: readonly string[]): Promise<number> {
  try {
    await (await createProgram(args)).parseAsync(args, { from: 'user' });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof commander.CommanderError) return (error as CommanderError).exitCode === 0 ? 0 : 2;
    const { reportFailure } = await import('./terminal/failure.js');
    return reportFailure(error);
  }
}
