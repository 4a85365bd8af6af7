//go:build !linux && !darwin

package blob

import "os"

func freeSpace(*os.File) (bytes int64, known bool) { return 0, false }

// syncFolder does its best: Windows cannot sync a folder.
func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	_ = folder.Sync()
	return folder.Close()
}
