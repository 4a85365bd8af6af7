// Package media tells what a camera's file is from its bytes, and makes JPEGs of pictures.
package media

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

// The types that are taken.
const (
	JPEG = "image/jpeg"
	PNG  = "image/png"
	GIF  = "image/gif"
	WebP = "image/webp"
	BMP  = "image/bmp"
	MP4  = "video/mp4"
	H264 = "video/h264"
)

// Pictures lists the types of a frame, and All those of an event's media.
var (
	Pictures = []string{JPEG, PNG, GIF, WebP, BMP}
	All      = append([]string{MP4, H264}, Pictures...)
)

// IsPicture reports whether a type is one of Pictures.
func IsPicture(contentType string) bool { return slices.Contains(Pictures, contentType) }

// Extension returns the usual end of a file name for one of All.
func Extension(contentType string) string {
	_, subtype, _ := strings.Cut(contentType, "/")
	return "." + strings.Replace(subtype, "jpeg", "jpg", 1)
}

// SniffBytes is how much of a file's start Sniff needs.
const SniffBytes = 32

// Sniff returns the type of the file that starts with head, or "" if it is none of All.
// http.DetectContentType knows no H.264, misses most cameras' MP4 brands, and takes any text that starts with "BM".
func Sniff(head []byte) string {
	has := func(offset int, text string) bool {
		return len(head) > offset && bytes.HasPrefix(head[offset:], []byte(text))
	}
	switch {
	case has(0, "\xff\xd8\xff"):
		return JPEG
	case has(0, "\x89PNG\r\n\x1a\n"):
		return PNG
	case has(0, "GIF87a"), has(0, "GIF89a"):
		return GIF
	case has(0, "RIFF") && has(8, "WEBPVP8"):
		return WebP
	case has(0, "BM") && len(head) >= 18 && slices.Contains(bmpHeaderSizes, binary.LittleEndian.Uint32(head[14:])):
		return BMP
	case has(4, "ftyp"):
		if len(head) >= 12 && !slices.Contains(notMP4, string(head[8:12])) {
			return MP4
		}
	case isH264(head):
		return H264
	}
	return ""
}

var bmpHeaderSizes = []uint32{12, 40, 52, 56, 64, 108, 124}

// notMP4 lists the brands of other formats in the same container: QuickTime, HEIF, AVIF, Canon raw and audio.
var notMP4 = []string{"qt  ", "heic", "heix", "hevc", "hevx", "mif1", "msf1", "avif", "avis", "crx ", "M4A ", "M4B ", "M4P "}

// isH264 looks for an Annex B start code and a unit that a stream can begin with.
func isH264(head []byte) bool {
	rest := bytes.TrimLeft(head, "\x00")
	if len(head)-len(rest) < 2 || len(rest) < 3 || rest[0] != 1 || rest[1]&0x80 != 0 {
		return false
	}
	switch isReference := rest[1]&0x60 != 0; rest[1] & 0x1f {
	case 1: // a slice
		return true
	case 5, 7, 8: // a key frame's slice, or parameters
		return isReference
	case 6, 9: // supplementary data, or a delimiter
		return !isReference
	}
	return false
}
