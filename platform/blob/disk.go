package blob

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"syscall"
)

// The free space is looked at before the first write to a file, and again after this many bytes.
const checkSpaceEvery = 4 << 20

var writeBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 128<<10) }}

// fill writes content to file, and stops while reserve bytes of the disk are still free: the database
// may share it, and must be able to go on.
func fill(file *os.File, content io.Reader, reserve int64) (int64, error) {
	buffer := writeBuffers.Get().(*bufio.Writer)
	defer writeBuffers.Put(buffer)
	buffer.Reset(&sparingWriter{file: file, reserve: reserve})
	size, err := buffer.ReadFrom(content)
	if err != nil {
		return size, err
	}
	return size, buffer.Flush()
}

type sparingWriter struct {
	file             *os.File
	reserve, allowed int64
}

func (w *sparingWriter) Write(p []byte) (int, error) {
	if w.allowed -= int64(len(p)); w.allowed < 0 {
		if free, known := freeSpace(w.file); known && free-int64(len(p)) < w.reserve {
			return 0, fmt.Errorf("%w: %d bytes of the disk are free, and MIOT_BLOB_MIN_FREE keeps %d", ErrFull, free, w.reserve)
		}
		w.allowed = checkSpaceEvery
	}
	return w.file.Write(p)
}

// diskError marks the system's ways of saying that there is no room.
func diskError(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	return err
}
