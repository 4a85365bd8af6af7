package media

import (
	"bytes"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"strings"
	"testing"

	"golang.org/x/image/bmp"
)

// webp is one transparent pixel, lossless: the size, no transforms, and five codes of one symbol each.
const webp = "RIFF\x1a\x00\x00\x00WEBPVP8L\x0d\x00\x00\x00\x2f\x00\x00\x00\x10\x88\x88\x08\x00\x00\x00\x00\x00\x00"

func TestEveryPictureIsKnownAndScaled(t *testing.T) {
	canvas := image.NewRGBA(image.Rect(0, 0, 100, 1))
	files := map[string]*bytes.Buffer{JPEG: {}, PNG: {}, GIF: {}, BMP: {}, WebP: bytes.NewBufferString(webp)}
	for _, err := range []error{jpeg.Encode(files[JPEG], canvas, nil), png.Encode(files[PNG], canvas), gif.Encode(files[GIF], canvas, nil), bmp.Encode(files[BMP], canvas)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, want := range Pictures {
		content := files[want].Bytes()
		if got := Sniff(content[:SniffBytes]); got != want {
			t.Errorf("%s was taken for %q", want, got)
		}
		small, err := NewScaler().JPEG(t.Context(), bytes.NewReader(content), 16)
		size, _ := jpeg.DecodeConfig(bytes.NewReader(small))
		if err != nil || size.Width > 16 || size.Height != 1 {
			t.Errorf("%s: %d by %d, %v", want, size.Width, size.Height, err)
		}
	}
}

func TestClipsAndLookAlikes(t *testing.T) {
	for head, want := range map[string]string{
		"\x00\x00\x00\x18ftypmp42":       MP4,
		"\x00\x00\x01\x65ftypavc1":       MP4, // its length reads as a start code
		"\x00\x00\x00\x01\x67\x64\x00":   H264,
		"\x00\x00\x01\x09\xf0":           H264,
		"\x00\x00\x00\x18ftypheic":       "",
		"\x00\x00\x00\x14ftypqt  ":       "",
		"\x00\x00\x00\x01\x40\x01\x0c":   "", // H.265
		"\x00\x00\x00\x01\x46\x01\x10":   "",
		"\x00\x00\x01\xba\x44":           "", // an MPEG program stream
		"\x00\x00\x01\x00\x01\x00":       "", // an icon
		"BMW,X5,2019,diesel,automatic":   "",
		"RIFF\x00\x00\x00\x00AVI LIST":   "",
		`<svg xmlns="http://www.w3.org/`: "",
		strings.Repeat("\x00", 32):       "",
	} {
		if got := Sniff([]byte(head)); got != want {
			t.Errorf("%q: got %q, want %q", head, got, want)
		}
		for length := range head {
			Sniff([]byte(head[:length])) // a short file must not be read past its end
		}
	}
}
