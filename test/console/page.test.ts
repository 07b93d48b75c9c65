import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, expect, onTestFinished, test, type TestContext } from 'vitest';
import { exactEpoch } from '../support/flows.js';
import { needProgram } from '../support/needs.js';
import { freePort, scratchFolder, startCli, until } from '../support/processes.js';
import {
  ALERT,
  at,
  AWKWARD_LABEL,
  AWKWARD_NAMES,
  BACKGROUND,
  consoleUrl,
  FLOOD,
  serve,
  T0,
} from './support.js';

const VICTIM = '203.0.113.0/24';
const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
];

let browser: Browser | undefined;
afterAll(() => browser?.close());

/** A tab whose test fails on a script error, a breach of the security policy, or a request to another origin. */
async function openPage(context: TestContext, url: string, options = {}): Promise<Page> {
  browser ??= await chromium.launch({ executablePath: needProgram(context, 'chromium'), args: QUIET_FLAGS });
  const page = await browser.newPage(options);
  const faults: string[] = [];
  page.setDefaultTimeout(90_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    'request',
    (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
const row = (page: Page, text: string) => panel(page, 'Hitters').locator('tbody tr', { hasText: text });
const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
/** Polled, as the browser tells of a new URL a moment after the action that made it. */
const expectChoices = (page: Page) =>
  expect.poll(() => Object.fromEntries(new URL(page.url()).searchParams), { timeout: 30_000 });

/** An input that has ended: four quiet seconds, four of flood, a gap of two, and one more quiet second. */
async function serveFile() {
  const served = await serve({ names: AWKWARD_NAMES });
  for (const second of [0, 1, 2, 3, 4, 5, 6, 7, 10]) {
    const flows = second >= 4 && second < 8 ? [...BACKGROUND, ...FLOOD] : BACKGROUND;
    served.emit(exactEpoch(flows, { start: T0 + second * 1000 }));
  }
  served.status({ name: 'flood.pcap', state: 'ended' });
  return served;
}

test('the demo names the attacked /24, drills down, restores a copied URL and outlives a restart', async (context) => {
  needProgram(context, 'chromium');
  const names = join(scratchFolder(), 'names.csv');
  writeFileSync(names, `${VICTIM},Customers\n`);
  const args = ['demo', '--console', String(await freePort()), '--unit', 'packets,bytes', '--names', names];
  const viewButton = (tab: Page) => tab.getByRole('group', { name: 'View' }).getByText('Destination');
  const first = startCli(args);
  const page = await openPage(context, (await until('the console', () => consoleUrl(first.stderr)))!);
  await row(page, VICTIM).getByText('Customers').first().waitFor();
  await panel(page, 'Firing alerts').getByText(VICTIM).waitFor();
  await panel(page, 'Health').getByText('reporting').waitFor();

  await viewButton(page).click();
  await panel(page, 'Hitters').getByRole('columnheader', { name: 'Source' }).waitFor({ state: 'detached' });
  await row(page, VICTIM).getByRole('button').press('Enter');
  await page.getByText('Traffic in focus').waitFor();
  await panel(page, 'Sources').getByText(`sending to ${VICTIM}`).waitFor();
  await button(page, 'Bits').click();
  await page.getByLabel('Threshold').fill('20');
  await page.keyboard.press('Enter');
  await expectChoices(page).toEqual({ by: 'dst', dst: VICTIM, unit: 'bytes', threshold: '20%' });

  const copy = await openPage(context, page.url());
  await page.close();
  await row(copy, VICTIM).getByText(/bps/).first().waitFor();
  await copy.getByRole('navigation', { name: 'Focus' }).getByText(VICTIM).waitFor();
  expect(await copy.getByLabel('Threshold').inputValue()).toBe('20%');
  expect(await viewButton(copy).getAttribute('aria-pressed')).toBe('true');

  first.child.kill('SIGKILL');
  await copy.getByText('The console cannot be reached').waitFor();
  writeFileSync(names, `${VICTIM},Restarted\n`);
  startCli(args);
  await row(copy, VICTIM).getByText('Restarted').waitFor();
  expect(await copy.getByText('The console cannot be reached').count()).toBe(0);
});

test('a click shows what is under a prefix, its other side and its past; Back undoes it', async (context) => {
  const page = await openPage(context, `${(await serveFile()).url}?by=dst`);
  await row(page, VICTIM).click();
  await panel(page, 'Destinations').getByRole('row', { name: '203.0.113.0/32' }).waitFor();
  await panel(page, 'Sources').getByRole('button', { name: '10.1.1.1/32, 75.0%' }).waitFor();
  await page.locator('.card', { hasText: 'From' }).getByText('10.1.1.1/32').waitFor();
  await page.locator('.card', { hasText: 'Peak began' }).getByText('00:00:04').waitFor();
  await page.goBack();
  await row(page, '198.51.100.7/32').waitFor();
  await page.getByLabel('Address or prefix').fill('203.0.113.128/25');
  await page.keyboard.press('Enter');
  await expectChoices(page).toMatchObject({ dst: VICTIM });
});

test('a period is chosen by dragging or by keys, and a gap is marked', async (context) => {
  const page = await openPage(context, (await serveFile()).url);
  const overlay = page.getByRole('application');
  await overlay.locator('.gap').waitFor();
  await page.getByText('Nothing was recorded for 2s').waitFor();
  const { x, y, width } = (await overlay.boundingBox())!;
  const gap = (await overlay.locator('.gap').boundingBox())!;
  expect([gap.x - x, gap.width].map((pixels) => Math.round((11 * pixels) / width))).toEqual([8, 2]);

  await page.mouse.move(x + (4.5 / 11) * width, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + (6.5 / 11) * width, y + 50);
  await page.mouse.up();
  await expectChoices(page).toEqual({ from: at(4), to: at(7) });
  await page.getByText('3.00k packets in 3 s').waitFor();
  await overlay.press('Shift+ArrowLeft');
  await page.getByText('3.70k packets in 4 s').waitFor();
  await overlay.press('Escape');
  await expectChoices(page).toEqual({});
});

test('the page follows epochs until paused, and shows trouble', async (context) => {
  const { url, emit, status } = await serve();
  const page = await openPage(context, url);
  await page.getByText('Waiting for the first epoch').waitFor();
  emit(exactEpoch(BACKGROUND, { start: T0 }));
  await button(page, 'Pause').click();
  emit({ ...exactEpoch(FLOOD, { start: T0 + 1000 }), faults: ['edge-2 is missing.'] });
  status({ name: 'edge-1', state: 'reporting', readMs: 41, late: 0 });
  status({ name: 'edge-2', state: 'lost', late: 7 });
  await page.getByText('1 of 2 reporting').waitFor();
  await panel(page, 'Health').getByRole('row', { name: 'edge-2 lost – 7' }).waitFor();
  await panel(page, 'Health').getByRole('row', { name: 'edge-1 reporting 41 ms 0' }).waitFor();
  expect(await row(page, VICTIM).count()).toBe(0);
  await button(page, 'Go live').click();
  await row(page, VICTIM).first().waitFor();
  await page.getByText('edge-2 is missing.').waitFor();
  await page.getByText('Traffic since then is unknown').waitFor();
});

test('labels stay text, the table sorts and exports, and all fits a phone', async (context) => {
  const { url, alert } = await serveFile();
  alert(ALERT);
  const page = await openPage(context, `${url}?by=dst`, { viewport: { width: 360, height: 740 } });
  await row(page, VICTIM).getByText(AWKWARD_LABEL, { exact: true }).waitFor();
  await panel(page, 'Firing alerts').getByText(AWKWARD_LABEL, { exact: true }).waitFor();
  await panel(page, 'Sources').getByRole('table').waitFor();
  expect(await page.locator('main img').count()).toBe(0);
  expect(await page.locator('html').evaluate((html) => html.scrollWidth)).toBe(360);

  const prefixes = () => panel(page, 'Hitters').locator('.prefix').allTextContents();
  expect(await prefixes()).toEqual(['198.51.100.7/32', VICTIM]);
  await panel(page, 'Hitters').getByRole('button', { name: 'Own share' }).click();
  await expect.poll(prefixes, { timeout: 90_000 }).toEqual([VICTIM, '198.51.100.7/32']);

  const saved = async (format: string) => {
    const [download] = await Promise.all([page.waitForEvent('download'), button(page, format).click()]);
    return readFileSync(await download.path(), 'utf8');
  };
  expect(await saved('CSV')).toContain(`,"'=1+1 <img src=x> ""a"", \\b"\n`);
  expect(JSON.parse(await saved('JSON')).hitters).toContainEqual(
    expect.objectContaining({ dstName: AWKWARD_LABEL }),
  );
});

test('a console with a token asks for it', async (context) => {
  const { url, emit } = await serve({ token: 'right-token' });
  emit(exactEpoch(FLOOD, { start: T0 }));
  const page = await openPage(context, url);
  for (const [token, result] of [
    ['wrong', page.getByText('not accepted')],
    ['right-token', row(page, VICTIM).first()],
  ] as const) {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
    await result.waitFor();
  }
});
