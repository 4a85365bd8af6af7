// A shape being drawn, with handles that the mouse, a finger or the keyboard can move.
import {
  DomEvent,
  divIcon,
  featureGroup,
  type LeafletKeyboardEvent,
  type Map as LeafletMap,
  type LeafletMouseEvent,
  latLng,
  marker,
} from 'leaflet';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { layerOf, type Shape } from './Fences';
import { useLayer, useMap } from './MapView';
import type { LatLng } from './mercator';

interface Handle {
  at: LatLng;
  label: string;
  /** A ghost sits on an edge, and becomes a corner when it is touched. */
  ghost?: boolean;
  moved: (to: LatLng) => Shape;
  removed?: Shape;
}

/** An imported border can have more corners than anyone would drag; those in view get handles. */
const mostHandles = 600;

function handlesOf(shape: Shape): Handle[] {
  if (shape.kind === 'circle') {
    const { centre } = shape;
    if (!centre) return [];
    const east = latLng(centre)
      .toBounds(2 * shape.radius)
      .getEast();
    return [
      { at: centre, label: 'Centre', moved: (to) => ({ ...shape, centre: to }) },
      {
        at: [centre[0], east],
        label: 'Edge',
        moved: (to) => ({ ...shape, radius: Math.max(Math.round(latLng(centre).distanceTo(to)), 1) }),
      },
    ];
  }
  return shape.polygons.flatMap((rings, p) =>
    rings.flatMap((ring, r) => {
      const withRing = (changed: LatLng[]): Shape => ({ ...shape, polygons: shape.polygons.with(p, rings.with(r, changed)) });
      return ring.flatMap((at, i) => {
        const next = ring[(i + 1) % ring.length] ?? at;
        const corner: Handle = {
          at,
          label: `Corner ${i + 1}${r ? ` of hole ${r}` : ''}`,
          moved: (to) => withRing(ring.with(i, to)),
          get removed() {
            return withRing(ring.toSpliced(i, 1));
          },
        };
        const between: LatLng = [(at[0] + next[0]) / 2, (at[1] + next[1]) / 2];
        const ghost: Handle = { at: between, label: 'Add a corner', ghost: true, moved: (to) => withRing(ring.toSpliced(i + 1, 0, to)) };
        return ring.length >= 3 ? [corner, ghost] : [corner];
      });
    }),
  );
}

function withPoint(shape: Shape, at: LatLng): Shape {
  if (shape.kind === 'circle') return { ...shape, centre: at };
  const rings = shape.polygons[0] ?? [[]];
  return { ...shape, polygons: [rings.with(-1, [...(rings.at(-1) ?? []), at])] };
}

const arrows: Record<string, [number, number]> = { ArrowLeft: [-8, 0], ArrowRight: [8, 0], ArrowUp: [0, -8], ArrowDown: [0, 8] };

function markerOf(map: LeafletMap, handle: Handle, preview: (shape: Shape) => void, change: (shape: Shape) => void) {
  const icon = divIcon({ className: handle.ghost ? 'handle ghost' : 'handle', iconSize: [24, 24] });
  const made = marker(handle.at, {
    icon,
    title: handle.label,
    draggable: true,
    keyboard: !handle.ghost,
    zIndexOffset: handle.ghost ? 0 : 1000,
  });
  const movedTo = ({ lat, lng } = made.getLatLng()) => handle.moved([lat, lng]);
  function pressed({ originalEvent: event }: LeafletKeyboardEvent) {
    const step = arrows[event.key];
    if (step) change(movedTo(map.containerPointToLatLng(map.latLngToContainerPoint(handle.at).add(step))));
    else if ((event.key === 'Delete' || event.key === 'Backspace') && handle.removed) change(handle.removed);
    else return;
    DomEvent.stop(event);
  }
  return made.on({
    drag: () => preview(movedTo()),
    dragend: () => change(movedTo()),
    click: () => handle.ghost && change(movedTo()),
    dblclick: () => handle.removed && change(handle.removed),
    keydown: pressed,
  });
}

export function Sketch({ shape, drawing, onChange }: { shape: Shape; drawing: boolean; onChange: (shape: Shape) => void }) {
  const map = useMap();
  const focused = useRef('');
  const [view, setView] = useState(0);
  const all = useMemo(() => handlesOf(shape), [shape]);
  const crowded = all.length > mostHandles;

  useLayer(() => {
    const outline = featureGroup();
    const preview = (next: Shape) => outline.clearLayers().addLayer(layerOf(next, { className: 'fence sketch', interactive: false }));
    const change = (next: Shape) => {
      focused.current = document.activeElement?.getAttribute('title') ?? '';
      onChange(next);
    };
    preview(shape);
    const shown = crowded ? all.filter(({ at }) => map.getBounds().contains(at)).slice(0, mostHandles) : all;
    return featureGroup([outline, ...shown.map((handle) => markerOf(map, handle, preview, change))]);
  }, [shape, crowded && view]);

  // The handles are made anew after each change, and the keyboard goes on with the one it had.
  useLayoutEffect(() => {
    const handles = [...map.getContainer().querySelectorAll<HTMLElement>('.handle')];
    if (focused.current) (handles.find(({ title }) => title === focused.current) ?? map.getContainer()).focus({ preventScroll: true });
    focused.current = '';
  }, [shape]);

  useLayoutEffect(() => {
    const add = ({ lat, lng } = map.getCenter()) => drawing && onChange(withPoint(shape, [lat, lng]));
    const events = {
      // The second click of a double click would put a corner on top of the first.
      click: (event: LeafletMouseEvent) => event.originalEvent.detail < 2 && add(event.latlng),
      keydown: ({ originalEvent: event }: LeafletKeyboardEvent) => event.key === 'Enter' && event.target === map.getContainer() && add(),
      moveend: () => setView(view + 1),
    };
    map.on(events).doubleClickZoom.disable();
    return () => void map.off(events);
  }, [shape, drawing, view]);

  return drawing ? <span class="crosshair" /> : null;
}
