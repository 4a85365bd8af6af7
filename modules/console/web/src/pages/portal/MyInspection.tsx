import { Truck } from 'lucide-preact';
import { useState } from 'preact/hooks';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { units } from '../../app/preferences';
import { Button } from '../../ui/controls';
import { type Entries, Field, Form, TextArea, useFault } from '../../ui/Form';
import { dateTime, toKm } from '../../ui/format';
import { Card, Notice, Page, Status } from '../../ui/layout';
import { Empty, Loaded, useLoad } from '../../ui/load';
import { Findings } from '../directories/Inspections';
import { nextAssignment } from './shift';

const items = [
  'Brakes',
  'Tyres and wheels',
  'Lights',
  'Steering',
  'Mirrors and glass',
  'Oil and coolant',
  'Coupling and load',
  'Emergency equipment',
];

/** How long before an assignment the server takes an inspection for it. */
const aheadMs = 2 * 3_600_000;

export function MyInspection() {
  const assignment = useLoad(nextAssignment);
  const [filed, setFiled] = useState<Schemas['Inspection']>();

  async function submit(entries: Entries) {
    const odometer = entries.number('odometerKm');
    const body = {
      checklist: items.map((item) => ({ item, ok: entries.text(item) === 'ok' })),
      defects: entries
        .text('defects')
        .split(/\s*\n\s*/)
        .filter(Boolean),
      odometerKm: odometer && toKm(odometer),
    };
    setFiled(await api.post('~/drivers/me/inspections', { body }));
    scrollTo(0, 0);
  }

  return (
    <Page title="Inspection">
      {filed ? (
        <>
          <Notice tone={filed.status === 'PASSED' ? 'good' : 'warn'}>
            {filed.status === 'PASSED'
              ? `Filed. ${filed.truckPlate} passed.`
              : `Filed. Your dispatcher can now see the defects of ${filed.truckPlate}.`}
          </Notice>
          <Button onClick={() => setFiled(undefined)}>File another</Button>
        </>
      ) : (
        <Loaded of={assignment}>
          {(next) =>
            next && Date.parse(next.startsAt) < Date.now() + aheadMs ? (
              <Card title={next.truckPlate} about="Walk around it, and answer each point." padded>
                <Form action="File inspection" submit={submit}>
                  <div>
                    {items.map((item) => (
                      <Point key={item} item={item} />
                    ))}
                  </div>
                  <TextArea name="defects" label="Defects" hint="One to a line, if there are any." />
                  <Field name="odometerKm" label={`Odometer (${units.value})`} type="number" inputMode="decimal" min={0} />
                </Form>
              </Card>
            ) : (
              <Empty icon={Truck} title="No truck to inspect">
                You can inspect one from two hours before your assignment starts.
              </Empty>
            )
          }
        </Loaded>
      )}
      <Earlier />
    </Page>
  );
}

/** Has no default, so that nothing passes unlooked at. */
function Point({ item }: { item: string }) {
  const unanswered = Boolean(useFault(item));
  return (
    <div class="point" role="radiogroup" aria-label={item}>
      <span>
        {item}
        {unanswered && <p class="fault">Choose one.</p>}
      </span>
      {(['ok', 'defect'] as const).map((answer) => (
        <label key={answer} class={answer}>
          <input type="radio" name={item} value={answer} required aria-invalid={unanswered} />
          {answer === 'ok' ? 'OK' : 'Defect'}
        </label>
      ))}
    </div>
  );
}

function Earlier() {
  const past = useLoad((signal) => api.get('~/drivers/me/inspections', { query: { size: 10 }, signal }));
  return past.data?.length ? (
    <Card title="Your latest inspections">
      <ul class="list">
        {past.data.map((inspection) => (
          <li key={inspection.id}>
            <div>
              <strong>
                {inspection.truckPlate} · {dateTime(inspection.createdAt)}
              </strong>
              <Findings of={inspection} />
            </div>
            <Status of={inspection.status} />
          </li>
        ))}
      </ul>
    </Card>
  ) : null;
}
