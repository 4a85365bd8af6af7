// Package custody lets an organization's owner take out or erase all that the modules hold on one asset or driver.
package custody

import (
	"archive/zip"
	"context"
	"encoding/json"
	"io"
	"path"
	"time"
)

// Subject is a kind of thing that data is about.
type Subject string

// The subjects. A driver's id is the record's, in decimal.
const (
	Asset  Subject = "asset"
	Driver Subject = "driver"
)

// Holder is one module's share of a subject's data, in the context's organization. An id that the module
// does not know is no error, and calling Erase again finishes one that failed.
type Holder struct {
	Subject Subject
	Export  func(ctx context.Context, id string, archive *Archive) error
	Erase   func(ctx context.Context, id string) error
}

// Archive is an export being written.
type Archive struct {
	zip   *zip.Writer
	files int
}

// Add writes a file. Its name must not come from a device or a person.
func (a *Archive) Add(name string, write func(io.Writer) error) error {
	header := &zip.FileHeader{Name: name, Modified: time.Now()}
	if extension := path.Ext(name); extension == ".json" || extension == ".ndjson" {
		header.Method = zip.Deflate
	}
	file, err := a.zip.CreateHeader(header)
	if a.files++; err != nil {
		return err
	}
	return write(file)
}

// AddJSON writes a value as a file.
func AddJSON[T any](a *Archive, name string, value T) error {
	return a.Add(name, func(file io.Writer) error {
		encoder := json.NewEncoder(file)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	})
}
