//go:build linux || darwin

package blob

import (
	"errors"
	"os"
	"syscall"
)

func freeSpace(file *os.File) (bytes int64, known bool) {
	var stat syscall.Statfs_t
	// Some network file systems report no size at all.
	if syscall.Fstatfs(int(file.Fd()), &stat) != nil || stat.Blocks == 0 {
		return 0, false
	}
	return int64(stat.Bavail * uint64(stat.Bsize)), true
}

// syncFolder makes the names in a folder durable.
func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
