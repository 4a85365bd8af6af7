import type { Schemas } from '../../api/http';
import { units } from '../../app/preferences';
import { fromKm, number, speedUnit, words } from '../../ui/format';

type Metrics = Schemas['AssetState']['metrics'];

/** Those a dispatcher looks for first, in that order. */
const names: Record<string, string> = {
  'fuel.level': 'Fuel',
  'vehicle.odometer': 'Odometer',
  'battery.voltage': 'Battery',
  'engine.rpm': 'Engine speed',
  'engine.coolant_temp': 'Coolant',
  'dtc.mil_on': 'Check-engine light',
  'dtc.codes': 'Fault codes',
};

export const metricName = (key: string) => (Object.hasOwn(names, key) ? (names[key] ?? key) : words(key.replace(/^x\./, '')));

export function keysOf(metrics: Metrics): string[] {
  const first = Object.keys(names).filter((key) => key in metrics);
  return [...new Set([...first, ...Object.keys(metrics).sort()])];
}

/** The unit to show for one that is reported, and how to get there. */
export function shownUnit(unit: string): { unit: string; convert: (value: number) => number } {
  if (unit === 'km' || unit === 'km/h') return { unit: unit === 'km' ? units.value : speedUnit(), convert: fromKm };
  return { unit: unit === 'C' ? '°C' : unit === 'count' || unit === 'ratio' ? '' : unit, convert: (value) => value };
}

export const measure = (value: number, unit: string) => `${number(value, Math.abs(value) < 100 ? 1 : 0)} ${unit}`.trim();

function reading(value: unknown, reported: string): string {
  const { unit, convert } = shownUnit(reported);
  if (typeof value === 'number') return measure(convert(value), unit);
  if (typeof value === 'boolean') return value ? 'On' : 'Off';
  if (Array.isArray(value)) return value.join(', ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

export const readings = (metrics: Metrics) =>
  keysOf(metrics).map((key): [string, string] => [metricName(key), reading(metrics[key]?.value, metrics[key]?.unit ?? '')]);
