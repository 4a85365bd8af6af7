package replay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"regexp"

	"modulith/platform/tabular"
)

// row is one entry of the file: a report to send, or the reason there is none.
type row struct {
	number  int
	report  []byte
	problem error
}

// rowSeq yields a file's rows from its start each time it is ranged over. An
// error means that the file as a whole cannot be used.
type rowSeq = iter.Seq2[row, error]

// openFile keeps a pipe's content in memory, because a file is read more than once.
func openFile(name string, stdin io.Reader) (src tabular.Source, release func(), err error) {
	in, release := stdin, func() {}
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return nil, nil, err
		}
		in, release = file, func() { _ = file.Close() }
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return io.NewSectionReader(file, 0, info.Size()), release, nil
		}
	}
	defer release()
	data, err := io.ReadAll(in)
	return bytes.NewReader(data), func() {}, err
}

var (
	// Both look past the first character, which a CSV's title could share.
	// NDJSON is also told by a later line, as its first may be cut or a comment.
	startsLikeXML  = regexp.MustCompile(`^\s*<(\?xml|!|(\w+:)?(gpx|kml|html)\b)`)
	startsLikeJSON = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[{\]])|\n\{"\w+":`)
)

// readRows tells the format from the content; exports are often misnamed.
func readRows(src tabular.Source, s settings) (rowSeq, error) {
	if tabular.IsWorkbook(src) {
		return tableRows(src, s)
	}
	text, err := tabular.OpenText(src)
	if err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(text.Reader(), 1024))
	switch {
	case err != nil:
		return nil, err
	case startsLikeXML.Match(head):
		return gpxRows(text, s), nil
	case startsLikeJSON.Match(head):
		return jsonRows(text, head, s), nil
	}
	return tableRows(src, s)
}

// check reads the file through and counts its rows, so that nothing is sent
// from one that cannot be read. When no row is usable for want of a flag, it
// says so once and not once per row.
func check(ctx context.Context, rows rowSeq) (int, error) {
	var (
		total, usable int
		needsFlag     error
	)
	for r, err := range rows {
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return 0, err
		}
		total++
		if r.problem == nil {
			usable++
		} else if needsFlag == nil && (errors.Is(r.problem, errNoZone) || errors.Is(r.problem, errNoAsset)) {
			needsFlag = fmt.Errorf("row %d: %w", r.number, r.problem)
		}
	}
	switch {
	case total == 0:
		return 0, errors.New("the file has no rows to send")
	case usable == 0 && needsFlag != nil:
		return 0, needsFlag
	}
	return total, nil
}
