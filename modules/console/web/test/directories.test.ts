import assert from 'node:assert/strict';
import { test } from 'node:test';
import { button, field, heading, inspect, inspectBoth, link, phone, row, see, signIn, visit } from './browser';
import { markup, password, startAcme } from './server';

const acme = await startAcme();
const trucks = (q: string) => acme.call<{ id: number; brand: string; model: string }[]>('GET', `/fleet/trucks?size=100&q=${q}`);

test('a form shows faults beside their fields, and a change is in the history', async (t) => {
  await acme.call('POST', '/fleet/trucks', { licensePlate: 'TAKEN1' });
  const page = await signIn(await visit(t, `${acme.home}/trucks/new`, { expected: /(400|409|412).*fleet\/trucks/ }));
  const fault = async (label: string) => {
    const input = field(page, label).and(page.locator('[aria-invalid=true]:focus'));
    return page.locator(`[id="${await input.getAttribute('aria-describedby')}"]`).innerText();
  };
  await button(page, 'Add truck').click();
  assert.equal(await fault('Plate'), 'Plate is required.');
  await field(page, 'Plate').fill('taken-1');
  await field(page, 'Year').fill('1492');
  await field(page, 'Make').fill(markup);
  await button(page, 'Add truck').click();
  assert.match(await fault('Year'), /1900/);
  await inspect(page, 'truck-faults');
  await field(page, 'Year').fill('2021');
  await button(page, 'Add truck').click();
  assert.equal(await fault('Plate'), 'Plate is taken.');
  await field(page, 'Plate').fill('NEW1');
  await button(page, 'Add truck').click();
  await heading(page, 'NEW1');

  await link(page, 'Edit').click();
  await field(page, 'Make').fill('Scania');
  await button(page, 'Save').click();
  await see(page.locator('.timeline'), `${markup} → Scania`);
  await button(page, 'Change status').click();
  await field(page, 'New status').selectOption('SUSPENDED');
  await field(page, 'Reason').fill('In the workshop');
  await page.keyboard.press('Enter');
  await see(page.locator('.timeline'), 'In the workshop');
  await inspect(page, 'truck-history');

  await link(page, 'Edit').click();
  await field(page, 'Model').fill('Mine');
  await acme.call('PUT', `/fleet/trucks/${(await trucks('NEW1'))[0]?.id}`, { model: 'Theirs' });
  await button(page, 'Save').click();
  await see(page, 'Someone else changed this record');
  assert.equal(await field(page, 'Model').inputValue(), 'Mine');
  assert.equal((await trucks('NEW1'))[0]?.model, 'Theirs');
});

test('an import is previewed, changes nothing until it is confirmed, and can then be searched and paged', async (t) => {
  await acme.call('POST', '/fleet/trucks', { licensePlate: 'IMP00', brand: 'Volvo' });
  const lines = Array.from({ length: 30 }, (_, i) => `IMP${String(i).padStart(2, '0')};Mercedes;${i === 2 ? 'soon' : 2020};red`);
  const buffer = Buffer.from(`\ufeffPatente;Marca;Año;Colour\r\n${lines.join('\r\n')}\r\n`);
  const page = await signIn(await visit(t, `${acme.home}/trucks/import`, { expected: /400.*import/ }));
  await inspect(page, 'import');
  await page.locator('[type=file]').setInputFiles({ name: 'notes.csv', mimeType: 'text/csv', buffer: Buffer.from('Marca\nVolvo\n') });
  await see(page.getByRole('alert'), 'no column for licensePlate');

  await page.locator('[type=file]').setInputFiles({ name: 'trucks.csv', mimeType: 'text/csv', buffer });
  await see(row(page, 'IMP00'), 'Volvo → Mercedes');
  await see(page, 'left out: Colour');
  assert.deepEqual(await page.locator('.figures dd').allInnerTexts(), ['28', '1', '0', '1']);
  await see(row(page, 'Row 4'), /soon/);
  await inspectBoth(page, 'import-preview');
  assert.deepEqual(
    (await trucks('IMP')).map(({ brand }) => brand),
    ['Volvo'],
  );

  await button(page, 'Import 29 rows').click();
  await see(page, 'Rows that were left out');
  assert.equal((await trucks('Mercedes')).length, 29);

  await link(page.locator('main'), 'Trucks').click();
  await field(page, 'Search trucks').fill('merced');
  await see(page, '1–25 of 29');
  await button(page, 'Next page').click();
  await page.reload();
  await see(page, '26–29 of 29');
  await button(page, 'Plate').click();
  await button(page, 'Plate').click();
  await see(page.getByRole('row').nth(1), 'IMP29');
});

test('a list that cannot be read says so, and can be tried again', async (t) => {
  const page = await signIn(await visit(t, `${acme.home}/account`, { expected: /net::ERR_INTERNET_DISCONNECTED/ }));
  await page.context().setOffline(true);
  await link(page, 'Carriers').click();
  await see(page.getByRole('alert'), 'The server cannot be reached');
  await inspect(page, 'failure');
  await page.context().setOffline(false);
  await button(page, 'Try again').click();
  await see(page, 'No carriers yet');
});

test('a driver is assigned and invited, files an inspection on a phone, and the office resolves it', async (t) => {
  await acme.call('POST', '/fleet/trucks', { licensePlate: 'PORTAL1' });
  const driver = await acme.call('POST', '/drivers', { firstName: 'Driver', lastName: 'One', email: 'driver@example.com' });
  const office = await signIn(await visit(t, `${acme.home}/drivers/${driver.id}`, { expected: /404.*\/account/ }));
  await button(office, 'Assign').click();
  await field(office, 'Truck').fill('portal');
  await office.getByRole('option', { name: 'PORTAL1' }).waitFor();
  await inspectBoth(office, 'assign');
  await office.keyboard.press('Enter');
  await button(office.getByRole('dialog'), 'Assign').click();
  await see(row(office, 'PORTAL1'), 'Current');
  await button(office, 'Portal access').click();
  await button(office, 'Give access').click();

  const page = await visit(t, await office.getByRole('dialog').locator('code').innerText(), { viewport: phone });
  await field(page, 'Password').fill(password);
  await field(page, 'Password again').fill(password);
  await button(page, 'Join').click();
  await see(page, 'PORTAL1');
  assert.deepEqual(await page.getByRole('navigation').getByRole('link').allInnerTexts(), [
    'Truck',
    'Trips',
    'Inspection',
    'Licence',
    'Account',
  ]);
  await link(page, 'Inspect it').click();
  await page.getByRole('radiogroup', { name: 'Brakes' }).getByLabel('Defect').check();
  for (const point of (await page.getByRole('radiogroup').all()).slice(2)) await point.getByLabel('OK').check();
  await field(page, 'Defects').fill(`Soft pedal\n${markup}`);
  await field(page, 'Odometer (km)').fill('80412');
  await button(page, 'File inspection').click();
  const skipped = page.getByRole('radiogroup', { name: 'Tyres and wheels' });
  await see(skipped, 'Choose one.');
  await inspectBoth(page, 'my-inspection');
  await skipped.getByLabel('OK').check();
  await button(page, 'File inspection').click();
  await see(page, 'Your dispatcher can now see the defects of PORTAL1');
  await see(page, 'Failed: Brakes');
  await inspect(page, 'my-inspection-filed');

  await office.goto(`${acme.home}/inspections`);
  const filed = row(office, 'PORTAL1');
  for (const text of ['Failed: Brakes', 'Soft pedal', markup, '80,412 km', 'Open']) await see(filed, text);
  await inspectBoth(office, 'inspections');
  await button(filed, 'Resolve').click();
  await field(office, 'Work done').fill('Bled the brakes');
  await button(office.getByRole('dialog'), 'Resolve').click();
  await see(filed, 'Bled the brakes');

  await page.goto(`${acme.home}/trucks`);
  await heading(page, 'Page not found');
});
