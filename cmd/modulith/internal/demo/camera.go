package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"io"
	"math"
	"mime/multipart"
	"net/http"
	"time"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
)

const (
	filmSpan     = time.Hour
	filmInterval = time.Minute
)

// filmed is the truck with a camera. The camera has the truck's asset id, so its frames show where they were taken.
var filmed = trucks[0]

// seedCamera sends the hour before now, and a hard brake with pictures from around it.
func (c *client) seedCamera(ctx context.Context, now time.Time) error {
	for at := now.Add(-filmSpan).Truncate(filmInterval); at.Before(now); at = at.Add(filmInterval) {
		if err := c.sendFrame(ctx, at); err != nil {
			return err
		}
	}
	at := now.Add(-10 * time.Minute).Truncate(filmInterval)
	for filmed.reportAt(at).GPS.Speed == 0 {
		at = at.Add(-filmInterval)
	}
	envelope, err := json.Marshal(object{
		"schema_version": "1.0", "event_type": "hard_brake", "severity": "high", "occurred_at": at, "ended_at": at.Add(2 * time.Second),
		"subject": object{"device_id": filmed.plate}, "attributes": object{"speed_kph": filmed.reportAt(at).GPS.Speed},
	})
	if err != nil {
		return err
	}
	return c.upload(ctx, "/api/v1/stream/events", map[string]string{"envelope": string(envelope)}, "media", at.Add(-2*time.Second), at, at.Add(2*time.Second))
}

func (c *client) sendFrame(ctx context.Context, at time.Time) error {
	at = at.Truncate(time.Second)
	fields := map[string]string{"device_id": filmed.plate, "timestamp": at.Format(time.RFC3339), "secondary_key": "front"}
	return c.upload(ctx, "/api/v1/stream/frames", fields, "frame", at)
}

// upload posts a form with the camera's picture at each of moments. It borrows the token that the reports keep fresh.
func (c *client) upload(ctx context.Context, path string, fields map[string]string, fileField string, moments ...time.Time) error {
	var body bytes.Buffer
	var err error
	form := multipart.NewWriter(&body)
	for name, value := range fields {
		err = errors.Join(err, form.WriteField(name, value))
	}
	for _, at := range moments {
		file, err := form.CreateFormFile(fileField, "picture.jpg")
		if err != nil {
			return err
		}
		if err := jpeg.Encode(file, roadAhead(filmed.reportAt(at)), nil); err != nil {
			return err
		}
	}
	if err := errors.Join(err, form.Close()); err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.base+path, &body)
	if err != nil {
		return err
	}
	request.Header = http.Header{"Authorization": {"Bearer " + c.machineToken}, "Content-Type": {form.FormDataContentType()}}
	response, err := c.http.Do(request)
	if err != nil {
		return err
	}
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("POST %s: %s: %s", path, response.Status, answer)
	}
	return errors.Join(err, response.Body.Close())
}

const (
	pictureWidth, pictureHeight = 480, 270
	horizon                     = 125
)

// roadAhead draws the view through the windscreen. The road moves with the odometer, and the hills with the heading.
func roadAhead(r report) image.Image {
	picture := image.NewRGBA(image.Rect(0, 0, pictureWidth, pictureHeight))
	fill := func(x0, y0, x1, y1 int, shade color.RGBA) {
		draw.Draw(picture, image.Rect(x0, y0, x1, y1), image.NewUniform(shade), image.Point{}, draw.Src)
	}
	for y := range horizon {
		fill(0, y, pictureWidth, y+1, color.RGBA{uint8(95 + y*3/4), uint8(155 + y/2), 235, 255})
	}
	km := r.Sensors.Odometer
	for x := range pictureWidth {
		along := float64(x) + 8*r.GPS.Heading + 15*km
		fill(x, horizon-int(26+14*math.Sin(along/67)+7*math.Sin(along/23)), x+1, horizon, color.RGBA{112, 122, 140, 255})
	}
	for y := horizon; y < pictureHeight; y++ {
		near := float64(y-horizon+2) / (pictureHeight - horizon)
		middle := pictureWidth/2 + int(90*math.Sin(3*km)*(1-near)*(1-near))
		half, line := int(230*near), int(4*near)+1
		painted := math.Mod(1000*km+8/near, 13) < 5
		verge := color.RGBA{128, 142, 84, 255}
		if painted {
			verge = color.RGBA{120, 135, 78, 255}
		}
		fill(0, y, pictureWidth, y+1, verge)
		fill(middle-half-line, y, middle+half+line, y+1, color.RGBA{225, 225, 225, 255})
		fill(middle-half, y, middle+half, y+1, color.RGBA{72, 74, 80, 255})
		if painted {
			fill(middle-line, y, middle+line, y+1, color.RGBA{240, 205, 80, 255})
		}
	}
	fill(0, 0, pictureWidth, 20, color.RGBA{A: 255})
	caption := font.Drawer{Dst: picture, Src: image.White, Face: basicfont.Face7x13, Dot: fixed.P(8, 14)}
	caption.DrawString(fmt.Sprintf("%s  %s UTC  %3.0f km/h  simulated", r.AssetID, r.Timestamp.Format(time.DateTime), r.GPS.Speed))
	return picture
}
