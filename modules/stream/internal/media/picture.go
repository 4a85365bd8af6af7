package media

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	_ "image/gif" // each of these registers its decoder
	"image/jpeg"
	_ "image/png"
	"io"

	_ "golang.org/x/image/bmp"
	"golang.org/x/image/draw"
	_ "golang.org/x/image/webp"
	"golang.org/x/sync/semaphore"
)

// MaxPixels caps a picture that is decoded. A small file can declare billions.
const MaxPixels = 4096 * 4096

// maxSide is JPEG's own limit. It also bounds what decoders allocate for each row.
const maxSide = 65535

// ErrUnreadable is wrapped by the error for a picture that is damaged or over the cap.
var ErrUnreadable = errors.New("the picture cannot be scaled")

// Scaler makes JPEGs. Between them, its callers hold at most MaxPixels decoded at a time.
type Scaler struct{ pixels *semaphore.Weighted }

// NewScaler returns a Scaler.
func NewScaler() *Scaler { return &Scaler{pixels: semaphore.NewWeighted(MaxPixels)} }

// JPEG returns the picture in source, shrunk if need be to fit a square of the given side.
func (s *Scaler) JPEG(ctx context.Context, source io.ReadSeeker, side int) ([]byte, error) {
	reader := &watchedReader{source: source}
	header, _, err := image.DecodeConfig(reader)
	if err != nil {
		return nil, reader.blame(err)
	}
	pixels := int64(header.Width) * int64(header.Height)
	if pixels <= 0 || pixels > MaxPixels || max(header.Width, header.Height) > maxSide {
		return nil, fmt.Errorf("%w: it is %d by %d pixels, and the limits are %d in all and %d a side",
			ErrUnreadable, header.Width, header.Height, MaxPixels, maxSide)
	}
	if _, err := source.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	if err := s.pixels.Acquire(ctx, pixels); err != nil {
		return nil, err
	}
	defer s.pixels.Release(pixels)
	picture, _, err := image.Decode(reader)
	if err != nil {
		return nil, reader.blame(err)
	}
	// The fast scaler reads four pixels for each it writes, so a last halving smooths what the first step skipped.
	if size := picture.Bounds().Size(); max(size.X, size.Y) > 2*side {
		picture = shrink(picture, 2*side)
	}
	var encoded bytes.Buffer
	err = jpeg.Encode(&encoded, shrink(picture, side), &jpeg.Options{Quality: 80})
	return encoded.Bytes(), err
}

// shrink draws on white, since JPEG has no transparency.
func shrink(picture image.Image, side int) image.Image {
	size := picture.Bounds().Size()
	if longest := max(size.X, size.Y); longest > side {
		size = size.Mul(side).Div(longest)
	}
	canvas := image.NewRGBA(image.Rect(0, 0, max(1, size.X), max(1, size.Y)))
	draw.Draw(canvas, canvas.Rect, image.White, image.Point{}, draw.Src)
	draw.ApproxBiLinear.Scale(canvas, canvas.Rect, picture, picture.Bounds(), draw.Over, nil)
	return canvas
}

// watchedReader tells a fault of the storage from one of the picture.
type watchedReader struct {
	source io.Reader
	failed error
}

func (r *watchedReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		r.failed = err
	}
	return n, err
}

func (r *watchedReader) blame(err error) error {
	if r.failed != nil {
		return r.failed
	}
	return fmt.Errorf("%w: %w", ErrUnreadable, err)
}
