package replay

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"

	"modulith/platform/tabular"
)

// jsonItem is a value that should be a report, and its number in the file.
type jsonItem struct {
	number int
	text   []byte
}

var (
	startsWithArray = regexp.MustCompile(`^\s*\[`)
	startsIndented  = regexp.MustCompile(`^\s*\{[ \t]*\n`)
)

// jsonRows reads NDJSON by lines, so that a broken line costs only itself.
func jsonRows(text tabular.TextFile, head []byte, s settings) rowSeq {
	reader := newJSONReader(s)
	return func(yield func(row, error) bool) {
		items := jsonLines(text.Reader())
		if isArray := startsWithArray.Match(head); isArray || startsIndented.Match(head) {
			items = jsonValues(text.Reader(), isArray)
		}
		assets := assetChooser{override: s.assetID}
		for item, err := range items {
			var r row
			if err == nil {
				r, err = reader.row(item, &assets)
			}
			if !yield(r, err) || err != nil {
				return
			}
		}
		reader.noteIgnored()
	}
}

func jsonLines(in io.Reader) iter.Seq2[jsonItem, error] {
	return func(yield func(jsonItem, error) bool) {
		lines := bufio.NewReader(in)
		for number := 1; ; number++ {
			line, err := lines.ReadBytes('\n')
			if err != nil && !errors.Is(err, io.EOF) {
				yield(jsonItem{}, err)
				return
			}
			// Files joined end to end have byte-order marks in the middle.
			line = bytes.TrimSpace(bytes.Trim(line, "\ufeff\x1a"))
			if (len(line) > 0 && !yield(jsonItem{number, line}, nil)) || err != nil {
				return
			}
		}
	}
}

// jsonValues reads an array, or indented objects one after another, and
// numbers the items from 1.
func jsonValues(in io.Reader, isArray bool) iter.Seq2[jsonItem, error] {
	return func(yield func(jsonItem, error) bool) {
		decoder := json.NewDecoder(in)
		var err error
		if isArray {
			_, err = decoder.Token()
		}
		count := 0
		for err == nil && decoder.More() {
			var value json.RawMessage
			if err = decoder.Decode(&value); err == nil {
				if count++; !yield(jsonItem{count, value}, nil) {
					return
				}
			}
		}
		if err == nil {
			err = expectEnd(decoder, isArray)
		}
		if err != nil {
			yield(jsonItem{}, fmt.Errorf("the JSON is not valid after %d items: %w", count, err))
		}
	}
}

func expectEnd(decoder *json.Decoder, isArray bool) error {
	if isArray {
		if _, err := decoder.Token(); err != nil {
			return fmt.Errorf("the array is not closed: %w", err)
		}
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("more text follows the last item")
	}
	return nil
}
