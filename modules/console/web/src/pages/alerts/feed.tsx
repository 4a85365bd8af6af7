// Alerts as they happen, on whatever page is open.
import { signal } from '@preact/signals';
import { useEffect } from 'preact/hooks';
import { api } from '../../api/client';
import type { Schemas } from '../../api/http';
import { follow } from '../../api/live';
import { has } from '../../app/org';
import { route, to } from '../../app/router';
import { useLoad } from '../../ui/load';
import { toast } from '../../ui/overlays';

/** How many are unacknowledged, up to 100. */
export const waitingAlerts = signal(0);
/** Changes when the list of alerts may have. */
export const alertNews = signal(0);

export const severityTones = { info: 'info', warning: 'warn', critical: 'bad' } as const;

/** A burst of alerts makes one message and one reload in this time. */
const gatherMs = 400;
/** Alerts that come late, or with tracking switched off, are not on the stream. */
const pollMs = 60_000;

function tell(opened: Schemas['Alert'][]) {
  const [first] = opened;
  if (!first || route.peek().view === 'alerts') return;
  const text = opened.length > 1 ? `${opened.length} new alerts` : first.message;
  toast(<a href={to('alerts')}>{text}</a>, severityTones[first.severity]);
}

export function useAlertFeed() {
  const [on, live] = [has('alerts'), has('asset')];
  useLoad(
    async (signal) => {
      waitingAlerts.value = on ? (await api.get('~/alerts', { query: { acknowledged: 'false', limit: 100 }, signal })).items.length : 0;
    },
    [on, alertNews.value],
  );
  useEffect(() => {
    if (!on) return;
    const opened: Schemas['Alert'][] = [];
    let gathering = 0;
    function changed() {
      gathering ||= window.setTimeout(() => {
        gathering = 0;
        alertNews.value++;
        tell(opened.splice(0));
      }, gatherMs);
    }
    function alert(news: Schemas['Alert']) {
      if (news.status === 'OPEN' && !news.acknowledgedAt) opened.push(news);
      changed();
    }
    const stop = live ? follow({ alert, sync: changed }) : undefined;
    const polling = setInterval(() => document.hidden || changed(), pollMs);
    return () => {
      stop?.();
      clearInterval(polling);
      clearTimeout(gathering);
    };
  }, [on, live]);
}
