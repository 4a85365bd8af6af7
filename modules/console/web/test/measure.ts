// How busy a large fleet keeps the browser. It prints figures and judges none: `npm run measure`.
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { settled, signIn, visit } from './browser';
import { type Fix, startAcme } from './server';

const [assets, perSecond, seconds] = [10_000, 2000, 15];
const acme = await startAcme();

const fixOf = (i: number, round: number): Fix => ({
  asset: `T${i}`,
  latitude: 44 + ((i * 0.618034) % 1) * 10,
  longitude: (i / assets) * 16 + round / 500,
  speed: i % 4 ? 70 : 0,
  heading: 90,
});

test(`${assets} assets in view, ${perSecond} reports a second, and the map panned throughout`, async (t) => {
  await acme.report(Array.from({ length: assets }, (_, i) => fixOf(i, 0)));
  const page = await signIn(await visit(t, acme.home));
  await page.locator('.cluster').first().waitFor();
  await settled(page);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const busy = async () => (await devtools.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'TaskDuration')?.value ?? 0;

  const before = await busy();
  const frames = page.evaluate(async (ms) => {
    const times = [performance.now()];
    for (const end = performance.now() + ms; performance.now() < end; ) times.push(await new Promise(requestAnimationFrame));
    return times.slice(1).map((time, i) => time - (times[i] ?? 0));
  }, seconds * 1000);
  for (let second = 0; second < seconds; second++) {
    const batch = Array.from({ length: perSecond }, (_, i) => fixOf((second * perSecond + i) % assets, second + 1));
    const pan = page.getByRole('region', { name: 'Map of the fleet' }).press(second % 2 ? 'ArrowLeft' : 'ArrowRight');
    await Promise.all([acme.report(batch), pan, setTimeout(1000)]);
  }
  const gaps = (await frames).sort((a, b) => a - b);
  const at = (share: number) => gaps[Math.floor(share * (gaps.length - 1))]?.toFixed(0);
  t.diagnostic(
    `frames a second: ${(gaps.length / seconds).toFixed(0)}; ms between frames: median ${at(0.5)}, 99th percentile ${at(0.99)}, longest ${at(1)}`,
  );
  t.diagnostic(`the page's thread was busy ${((100 * ((await busy()) - before)) / seconds).toFixed(0)}% of the time`);
  t.diagnostic(`markers: ${await page.locator('.cluster, .vehicle').count()}`);
});
