package tabular

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// TextFile is a text file whose encoding is known.
type TextFile struct {
	src      Source
	start    int64             // past the byte-order mark
	encoding encoding.Encoding // nil for UTF-8
}

// marks lists UTF-32 first, because its little-endian mark starts like UTF-16's.
var marks = []struct {
	bytes    string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	{"\xef\xbb\xbf", nil},
}

// OpenText works out whether src is UTF-8, UTF-16, Windows-1252, or XML in
// the encoding it declares.
func OpenText(src Source) (TextFile, error) {
	head, err := io.ReadAll(io.NewSectionReader(src, 0, min(src.Size(), 1024)))
	if err != nil {
		return TextFile{}, fmt.Errorf("read the file: %w", err)
	}
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		return TextFile{}, errors.New("the file is compressed with gzip; unpack it first")
	}
	for _, mark := range marks {
		if bytes.HasPrefix(head, []byte(mark.bytes)) {
			return TextFile{src, int64(len(mark.bytes)), mark.encoding}, nil
		}
	}
	if wide := unmarkedUTF16(head); wide != nil {
		return TextFile{src: src, encoding: wide}, nil
	}
	narrow, err := narrowEncoding(io.NewSectionReader(src, 0, src.Size()), head)
	return TextFile{src: src, encoding: narrow}, err
}

// Reader reads the file from its start as UTF-8, with every line ending as
// "\n". It fails at a NUL, which no text file holds.
func (f TextFile) Reader() io.Reader {
	var r io.Reader = io.NewSectionReader(f.src, f.start, f.src.Size()-f.start)
	r = bufio.NewReaderSize(r, 64<<10)
	if f.encoding != nil {
		r = f.encoding.NewDecoder().Reader(r)
	}
	return transform.NewReader(r, &cleaner{})
}

// unmarkedUTF16 relies on digits, separators and Latin letters each leaving
// a zero byte, always on the same side.
func unmarkedUTF16(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	enough := max(len(head)/8, 1)
	switch {
	case zeros[1] > enough && zeros[0] <= zeros[1]/10:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > enough && zeros[1] <= zeros[0]/10:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)`)

// narrowEncoding believes an XML declaration only once UTF-8 is ruled out,
// because editors re-encode files without updating it.
func narrowEncoding(r io.Reader, head []byte) (encoding.Encoding, error) {
	seen, err := takeCensus(r)
	if err != nil || seen.strays <= seen.sequences {
		return nil, err
	}
	if m := declaredEncoding.FindSubmatch(head); m != nil && !strings.HasPrefix(Fold(string(m[1])), "utf") {
		if declared, err := htmlindex.Get(string(m[1])); err == nil {
			return declared, nil
		}
	}
	if seen.foreignLine > 0 {
		return nil, fmt.Errorf("line %d is not text in UTF-8, UTF-16 or Windows-1252; save the file as UTF-8", seen.foreignLine)
	}
	return charmap.Windows1252, nil
}

// census is what a file's bytes above ASCII look like.
type census struct {
	// Windows-1252 text forms a UTF-8 sequence only by rare accident.
	sequences, strays int
	// foreignLine is the first with a whole word of such bytes. Western text
	// has an accent here and there; other alphabets' code pages have nothing else.
	foreignLine int
}

// takeCensus reads the whole file, since its first accent may be on the last line.
func takeCensus(r io.Reader) (census, error) {
	const wordLength = 5
	var seen census
	runes := bufio.NewReaderSize(r, 64<<10)
	for line, run := 1, 0; ; {
		char, size, err := runes.ReadRune()
		switch {
		case errors.Is(err, io.EOF):
			return seen, nil
		case err != nil:
			return seen, fmt.Errorf("read the file: %w", err)
		case char < utf8.RuneSelf:
			if run = 0; char == '\n' {
				line++
			}
			continue
		case size > 1:
			seen.sequences++
		default:
			seen.strays++
		}
		// Padding with no-break spaces, or a rule of dashes, is no word.
		if next, _ := runes.Peek(1); len(next) == 1 && (next[0] == 0xa0 || next[0] == 0x96 || next[0] == 0x97) {
			continue
		}
		if run += size; run >= wordLength && seen.foreignLine == 0 {
			seen.foreignLine = line
		}
	}
}

// cleaner unifies line endings and refuses NUL. It reads a stray byte as
// Windows-1252, which is what appending to a UTF-8 file on Windows leaves.
type cleaner struct {
	lines   int
	afterCR bool
}

func (c *cleaner) Reset() { *c = cleaner{} }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for nSrc < len(src) {
		if len(dst)-nDst < utf8.UTFMax {
			return nDst, nSrc, transform.ErrShortDst
		}
		b, size := src[nSrc], 1
		switch {
		case b == 0:
			return nDst, nSrc, fmt.Errorf("line %d has a NUL byte: the file is damaged or is not text", c.lines+1)
		case b == '\n' && c.afterCR:
		case b == '\n' || b == '\r':
			dst[nDst] = '\n'
			nDst++
			c.lines++
		case b < utf8.RuneSelf:
			dst[nDst] = b
			nDst++
		case !atEOF && !utf8.FullRune(src[nSrc:]):
			return nDst, nSrc, transform.ErrShortSrc
		default:
			var char rune
			if char, size = utf8.DecodeRune(src[nSrc:]); size == 1 {
				char = charmap.Windows1252.DecodeByte(b)
			}
			nDst += utf8.EncodeRune(dst[nDst:], char)
		}
		c.afterCR = b == '\r'
		nSrc += size
	}
	return nDst, nSrc, nil
}
