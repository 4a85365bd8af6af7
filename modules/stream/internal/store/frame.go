package store

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"modulith/platform/api"
	"modulith/platform/instant"
)

// Frame is one picture of a camera.
type Frame struct {
	Place
	Object
	ClientKey    int64
	DeviceID     string
	SecondaryKey string
	Received     int64
}

// TableName tells GORM where frames are.
func (Frame) TableName() string { return "stream_frames" }

// MaxAhead is how far past its receipt a frame may be dated and still be a camera's latest.
// Otherwise one frame from a wrong clock would hide all that follow.
const MaxAhead = 10 * time.Minute

// AddFrames keeps the upload's objects as frames of one instant, and returns how many were new.
func (u *Upload) AddFrames(ctx context.Context, deviceID string, at time.Time, secondaryKey string) (added int, err error) {
	digests := make([]string, len(u.Objects))
	for i, object := range u.Objects {
		digests[i] = object.SHA256
	}
	err = u.commit(ctx, deviceID, func(tx *gorm.DB, sender *account, received int64) (kept []string, err error) {
		// The other columns are compared below, to keep the query on the index that a stopped clock does not slow.
		var stored []Frame
		if err := tx.Raw("SELECT client_key, secondary_key, sha256 FROM stream_frames WHERE at = ? AND device_id = ? AND sha256 IN ?",
			at.UnixMilli(), deviceID, digests).Scan(&stored).Error; err != nil {
			return nil, err
		}
		// Copies are counted, so that a still scene sent as three equal frames is three frames, however often it is resent.
		copies := map[string]int{}
		for _, frame := range stored {
			if frame.SecondaryKey == secondaryKey && slices.Contains(sender.keys, frame.ClientKey) {
				copies[frame.SHA256]++
			}
		}
		var frames []Frame
		var size int64
		for _, object := range u.Objects {
			if copies[object.SHA256]--; copies[object.SHA256] < 0 {
				frames = append(frames, Frame{
					Place: Place{At: at.UnixMilli()}, Object: object,
					ClientKey: sender.client, DeviceID: deviceID, SecondaryKey: secondaryKey, Received: received,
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
		return kept, tx.Create(&frames).Error
	})
	return added, err
}

// Frames lists a camera's frames, or with a secondary key only those sent with it.
func (s *Store) Frames(ctx context.Context, deviceID, secondaryKey string, r Range) ([]Frame, error) {
	return inRange[Frame](ctx, s, r, func(query *gorm.DB) *gorm.DB {
		if secondaryKey != "" {
			query = query.Where("secondary_key = ? AND secondary_key <> ''", secondaryKey) // the second test is the index's
		}
		return query.Where("device_id = ?", deviceID)
	})
}

// Frame finds a frame by its id.
func (s *Store) Frame(ctx context.Context, id string) (Frame, error) {
	return byID[Frame](ctx, s, id, api.NotFound("there is no frame %.64q", id))
}

// Newest returns up to limit of a camera's frames from a time on, newest first, without those dated in the future.
func (s *Store) Newest(ctx context.Context, deviceID string, from int64, limit int) ([]Frame, error) {
	r := Range{From: from, To: s.now().Add(MaxAhead).UnixMilli() + 1, NewestFirst: true, Limit: limit}
	return inRange[Frame](ctx, s, r, func(query *gorm.DB) *gorm.DB {
		return query.Where("device_id = ? AND at - received <= ?", deviceID, MaxAhead.Milliseconds())
	})
}

// Latest returns a camera's newest frame.
func (s *Store) Latest(ctx context.Context, deviceID string) (Frame, error) {
	frames, err := s.Newest(ctx, deviceID, instant.MinMilli, 1)
	return first(frames, deviceID, err)
}

// Nearest returns the frame closest to a time. Of two as close, it is the earlier.
func (s *Store) Nearest(ctx context.Context, deviceID string, at int64) (Frame, error) {
	before, err := s.Frames(ctx, deviceID, "", Range{From: instant.MinMilli, To: at, NewestFirst: true, Limit: 1})
	if err != nil {
		return Frame{}, err
	}
	after, err := s.Frames(ctx, deviceID, "", Range{From: at, To: instant.MaxMilli + 1, Limit: 1})
	if len(after) == 0 || len(before) > 0 && at-before[0].At <= after[0].At-at {
		return first(before, deviceID, err)
	}
	return first(after, deviceID, err)
}

func first(frames []Frame, deviceID string, err error) (Frame, error) {
	if err != nil {
		return Frame{}, err
	} else if len(frames) == 0 {
		return Frame{}, api.NotFound("the camera %.128q has no such frame", deviceID)
	}
	return frames[0], nil
}
