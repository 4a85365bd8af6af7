package store

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"
)

// AddFrames keeps the upload's objects as frames of one instant, and returns how many were new.
func (u *Upload) AddFrames(ctx context.Context, deviceID string, at time.Time, secondaryKey string) (added int, err error) {
	fingerprints := make([]string, len(u.Objects))
	for i, object := range u.Objects {
		// The time comes first, so that the index grows at its end.
		digest := sha256.Sum256([]byte(object.SHA256 + deviceID + "\x00" + secondaryKey))
		fingerprints[i] = fmt.Sprintf("%x.%x", at.UnixMilli(), digest[:16])
	}
	err = u.commit(ctx, &change{deviceID: deviceID, fingerprints: fingerprints}, func(g *group, sender *account) (kept []string, err error) {
		var frames []Frame
		var size int64
		// Copies are counted, so that a still scene sent as three equal frames is three frames, however often it is resent.
		sent := map[string]int{}
		for i, object := range u.Objects {
			if sent[fingerprints[i]]++; sent[fingerprints[i]] > g.frames.copies(fingerprints[i], sender.keys) {
				frames = append(frames, Frame{
					Place: Place{At: at.UnixMilli()}, Object: object, Fingerprint: fingerprints[i],
					ClientKey: sender.client, DeviceID: deviceID, SecondaryKey: secondaryKey, Received: g.now.UnixMilli(),
				})
				kept, size = append(kept, object.ID), size+object.Size
			}
		}
		if added = len(frames); added == 0 {
			return nil, nil
		}
		if err := sender.charge(size); err != nil {
			return nil, err
		}
		g.frames.add(frames)
		return kept, nil
	})
	return added, err
}

// frameBatch lets all the frames of a commit share one lookup and one insert. Preparing a statement
// costs more than running it.
type frameBatch struct {
	// senders has a client key for each frame, stored or added, with a fingerprint.
	senders map[string][]int64
	added   []Frame
}

func lookUpFrames(tx *gorm.DB, fingerprints []string) (*frameBatch, error) {
	b := &frameBatch{senders: map[string][]int64{}}
	for some := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(fingerprints))), batch) {
		var stored []Frame
		if err := tx.Select("fingerprint", "client_key").Where("fingerprint IN ?", some).Find(&stored).Error; err != nil {
			return nil, err
		}
		b.note(stored)
	}
	return b, nil
}

func (b *frameBatch) note(frames []Frame) {
	for _, frame := range frames {
		b.senders[frame.Fingerprint] = append(b.senders[frame.Fingerprint], frame.ClientKey)
	}
}

func (b *frameBatch) copies(fingerprint string, keys []int64) (count int) {
	for _, sender := range b.senders[fingerprint] {
		if slices.Contains(keys, sender) {
			count++
		}
	}
	return count
}

func (b *frameBatch) add(frames []Frame) {
	b.note(frames)
	b.added = append(b.added, frames...)
}

// insert writes few rows a statement: SQLite's driver takes quadratic time over its parameters.
func (b *frameBatch) insert(tx *gorm.DB) error {
	const into = "INSERT INTO stream_frames (id, client_key, device_id, at, received, secondary_key, content_type, size, sha256, fingerprint) VALUES "
	for some := range slices.Chunk(b.added, 24) {
		var values []any
		for _, f := range some {
			values = append(values, f.ID, f.ClientKey, f.DeviceID, f.At, f.Received, f.SecondaryKey, f.ContentType, f.Size, f.SHA256, f.Fingerprint)
		}
		if err := tx.Exec(into+strings.Repeat(",(?,?,?,?,?,?,?,?,?,?)", len(some))[1:], values...).Error; err != nil {
			return err
		}
	}
	return nil
}
