import { type Coords, type DoneCallback, GridLayer } from 'leaflet';
import { colour } from '../app/preferences';
import { coarseLand, fineLand, type Ring, towns } from './outline-data';

const size = 256;
const labelFont = '500 11px Inter, system-ui, sans-serif';

/** Draws countries and town names into tiles in the browser, so that a map needs no tile server. */
export class OutlineLayer extends GridLayer {
  private readonly colours = { land: colour('map-land'), border: colour('map-border'), label: colour('map-label') };

  protected override createTile(tile: Coords, done: DoneCallback): HTMLElement {
    const canvas = document.createElement('canvas');
    const density = Math.min(Math.ceil(devicePixelRatio), 2);
    canvas.width = canvas.height = size * density;
    const pen = canvas.getContext('2d');
    pen?.scale(density, density);
    Promise.all([tile.z < 6 ? coarseLand() : fineLand(), towns(), document.fonts.load(labelFont)]).then(
      ([land, places]) => {
        // While the data loaded, the map may have moved on or gone.
        if (!pen || !canvas.isConnected) return;
        this.drawLand(pen, tile, land);
        this.drawTowns(pen, tile, places);
        done(undefined, canvas);
      },
      (error: Error) => done(error, canvas),
    );
    return canvas;
  }

  private drawLand(pen: CanvasRenderingContext2D, tile: Coords, land: Ring[]) {
    const tiles = 2 ** tile.z;
    pen.beginPath();
    for (const { points, box } of land) {
      if (box[1] * tiles > tile.y + 1 || box[3] * tiles < tile.y) continue;
      // A ring that crosses the 180th meridian shows on both sides of it.
      for (const left of [tile.x - tiles, tile.x, tile.x + tiles]) {
        if (box[0] * tiles <= left + 1 && box[2] * tiles >= left) trace(pen, points, tiles * size, left * size, tile.y * size);
      }
    }
    pen.fillStyle = this.colours.land;
    pen.fill();
    pen.strokeStyle = this.colours.border;
    pen.lineJoin = 'round';
    pen.stroke();
  }

  private drawTowns(pen: CanvasRenderingContext2D, tile: Coords, places: Awaited<ReturnType<typeof towns>>) {
    const scale = size * 2 ** tile.z;
    Object.assign(pen, {
      font: labelFont,
      textAlign: 'center',
      fillStyle: this.colours.label,
      strokeStyle: this.colours.land,
      lineWidth: 3,
    });
    // They come in order of their first zoom.
    for (const place of places) {
      if (place.zoom > tile.z) break;
      const [x, y] = [place.x * scale - tile.x * size, place.y * scale - tile.y * size];
      if (x < -150 || x > size + 150 || y < -10 || y > size + 30) continue;
      pen.beginPath();
      pen.arc(x, y, 1.75, 0, 2 * Math.PI);
      pen.fill();
      pen.strokeText(place.name, x, y - 6);
      pen.fillText(place.name, x, y - 6);
    }
  }
}

/** Leaves out what cannot be seen: steps under a pixel, and runs that stay beyond one edge of the tile. */
function trace(pen: CanvasRenderingContext2D, points: Float64Array, scale: number, left: number, top: number) {
  const xAt = (i: number) => (points[i] ?? 0) * scale - left;
  const yAt = (i: number) => (points[i + 1] ?? 0) * scale - top;
  const beyond = (x: number, y: number) => (x < -2 ? 1 : x > size + 2 ? 2 : 0) | (y < -2 ? 4 : y > size + 2 ? 8 : 0);
  let [lastX, lastY] = [xAt(0), yAt(0)];
  pen.moveTo(lastX, lastY);
  for (let i = 2; i < points.length - 2; i += 2) {
    const x = xAt(i);
    const y = yAt(i);
    if (beyond(lastX, lastY) & beyond(x, y) & beyond(xAt(i + 2), yAt(i + 2)) || Math.abs(x - lastX) + Math.abs(y - lastY) < 1) continue;
    pen.lineTo(x, y);
    lastX = x;
    lastY = y;
  }
  pen.closePath();
}
