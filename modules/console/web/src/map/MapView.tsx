import { control, type Layer, Map as LeafletMap, latLngBounds, tileLayer } from 'leaflet';
import { Layers, Minus, Plus } from 'lucide-preact';
import { type ComponentChildren, createContext } from 'preact';
import { useContext, useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { setup } from '../api/session';
import { appliedTheme, baseLayer, units } from '../app/preferences';
import { IconButton } from '../ui/controls';
import type { LatLng } from './mercator';
import { OutlineLayer } from './OutlineLayer';

const MapContext = createContext<LeafletMap | null>(null);

export const maxZoom = 18;

/** For the children of a MapView. */
export function useMap(): LeafletMap {
  const map = useContext(MapContext);
  if (!map) throw new Error('a layer is outside its map');
  return map;
}

/** Keeps a layer on the map, making it again when inputs change. */
export function useLayer(make: () => Layer, inputs: unknown[]) {
  const map = useMap();
  useLayoutEffect(() => {
    const layer = make().addTo(map);
    return () => void layer.remove();
  }, [map, ...inputs]);
}

export function frame(map: LeafletMap, points: LatLng[], closest = 14) {
  if (points.length > 0) map.fitBounds(latLngBounds(points), { padding: [48, 48], maxZoom: closest, animate: false });
}

/** Frames points once for each value of subject, and otherwise leaves the view to the person. */
export function Frame({ points, subject, closest }: { points: () => LatLng[]; subject: unknown; closest?: number }) {
  const map = useMap();
  useLayoutEffect(() => frame(map, points(), closest), [map, subject]);
  return null;
}

/** Leaflet takes a string as HTML, so text goes to it only inside an element. */
export function element(className: string, text = ''): HTMLElement {
  return Object.assign(document.createElement('span'), { className, textContent: text });
}

export function MapView({ label, class: variant = '', children }: { label: string; class?: string; children: ComponentChildren }) {
  const canvas = useRef<HTMLElement>(null);
  const [map, setMap] = useState<LeafletMap>();
  useLayoutEffect(() => {
    if (!canvas.current) return;
    const calm = matchMedia('(prefers-reduced-motion: reduce)').matches;
    const made = new LeafletMap(canvas.current, {
      center: [20, 0],
      zoom: 2,
      minZoom: 2,
      maxZoom,
      zoomSnap: 1,
      zoomControl: false,
      attributionControl: false,
      fadeAnimation: false,
      zoomAnimation: !calm,
      trackResize: false,
    });
    const resizing = new ResizeObserver(() => made.invalidateSize());
    resizing.observe(canvas.current);
    setMap(made);
    return () => {
      resizing.disconnect();
      // The layers take themselves off first, and a zoom's animation ends on a timer that needs the map.
      setTimeout(() => made.remove(), 300);
    };
  }, []);
  return (
    <div class={`map ${variant}`}>
      <section ref={canvas} aria-label={label} />
      {map && (
        <MapContext.Provider value={map}>
          {children}
          <Base />
        </MapContext.Provider>
      )}
    </div>
  );
}

function Base() {
  const map = useMap();
  const { tiles } = setup.value;
  const streets = baseLayer.value === 'streets' ? tiles : undefined;
  const theme = appliedTheme.value;
  // After the children have framed the view, so that no tile is drawn or fetched for the world at large.
  useEffect(() => {
    const layer = (streets ? tileLayer(streets.url, { className: 'streets' }) : new OutlineLayer()).addTo(map);
    return () => void layer.remove();
  }, [map, streets, theme]);
  useEffect(() => {
    const scale = control.scale({ metric: units.value === 'km', imperial: units.value === 'mi' }).addTo(map);
    return () => void scale.remove();
  }, [map, units.value]);
  return (
    <>
      <div class="map-controls">
        {tiles && (
          <button
            type="button"
            class="button"
            aria-pressed={Boolean(streets)}
            title={`Street map, fetched from ${tiles.url.split('/')[2]}`}
            onClick={() => (baseLayer.value = streets ? 'outline' : 'streets')}
          >
            <Layers />
            Streets
          </button>
        )}
        <div class="joined vertical">
          <IconButton icon={Plus} label="Zoom in" onClick={() => map.zoomIn()} />
          <IconButton icon={Minus} label="Zoom out" onClick={() => map.zoomOut()} />
        </div>
      </div>
      <p class="map-credit">{streets ? streets.attribution : 'Natural Earth · GeoNames (CC BY 4.0)'}</p>
    </>
  );
}
