package demo

import (
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"math"
	"time"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
)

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
