package view

import (
	"context"
	"encoding/json"
	"errors"
	"io"

	"modulith/modules/stream/internal/media"
	"modulith/modules/stream/internal/store"
	"modulith/platform/custody"
	"modulith/platform/instant"
)

// Holder hands over or erases what the camera with an asset's id has sent.
func (v *Viewer) Holder() custody.Holder {
	return custody.Holder{
		Subject: custody.Asset,
		Export: func(ctx context.Context, deviceID string, archive *custody.Archive) error {
			return errors.Join(v.exportFrames(ctx, deviceID, archive), v.exportEvents(ctx, deviceID, archive))
		},
		Erase: func(ctx context.Context, deviceID string) error {
			_, err := v.store.Erase(ctx, deviceID)
			return err
		},
	}
}

var allTime = store.Range{From: instant.MinMilli, To: instant.MaxMilli + 1, Limit: 100}

func exportName(kind string, at int64, id string) string {
	return "camera/" + kind + "/" + timeAt(at).Format("20060102T150405.000Z") + "-" + id
}

func (v *Viewer) exportFrames(ctx context.Context, deviceID string, archive *custody.Archive) error {
	for r := allTime; ; {
		frames, err := v.store.Frames(ctx, deviceID, "", r)
		if err != nil || len(frames) == 0 {
			return err
		}
		for _, frame := range frames {
			if err := v.exportObject(ctx, exportName("frames", frame.At, frame.ID), frame.Object, archive); err != nil {
				return err
			}
		}
		r.After = &frames[len(frames)-1].Place
	}
}

func (v *Viewer) exportEvents(ctx context.Context, deviceID string, archive *custody.Archive) error {
	for r := allTime; ; {
		events, err := v.store.Events(ctx, store.EventFilter{DeviceID: deviceID}, r)
		if err != nil || len(events) == 0 {
			return err
		}
		r.After = new(events[len(events)-1].Place)
		if events, err = v.store.Complete(ctx, events); err != nil {
			return err
		}
		for _, event := range events {
			folder := exportName("events", event.At, event.ID) + "/"
			err = custody.AddJSON(archive, folder+"envelope.json", json.RawMessage(event.Envelope))
			for _, attachment := range event.Media {
				err = errors.Join(err, v.exportObject(ctx, folder+attachment.ID, attachment.Object, archive))
			}
			if err != nil {
				return err
			}
		}
	}
}

func (v *Viewer) exportObject(ctx context.Context, name string, object store.Object, archive *custody.Archive) error {
	content, err := v.store.Open(ctx, object)
	if errors.Is(err, store.ErrGone) {
		return nil // it has expired since it was listed
	} else if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	return archive.Add(name+media.Extension(object.ContentType), func(file io.Writer) error {
		_, err := io.Copy(file, content)
		return err
	})
}
