// Package replay is the command that sends a file of recorded positions to a
// server, as a tracker would.
//
// A report depends only on its row and the flags. That is what lets the server
// recognise a repeat, so an interrupted replay can simply be run again.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"modulith/platform/tabular"
)

// Command holds the arguments of "modulith replay".
type Command struct {
	File  string `arg:"" help:"CSV, XLSX, GPX, NDJSON or JSON file; - is standard input."`
	URL   string `required:"" placeholder:"BASE" help:"The server, such as http://127.0.0.1:8180."`
	Token string `required:"" env:"MIOT_TOKEN" help:"Machine token or API key with the scope asset:track:write."`

	AssetID      string            `name:"asset-id" placeholder:"ID" help:"The vehicle that the whole file belongs to."`
	SpeedUnit    string            `placeholder:"UNIT" help:"km/h, mph, m/s or knots. Default: the header's unit, else km/h; m/s in GPX."`
	Timezone     string            `placeholder:"ZONE" help:"Zone of times that name none, such as America/Santiago, UTC or UTC-03:00."`
	RepeatedHour string            `enum:"reject,earlier,later" default:"reject" help:"What to do with a local time that came twice as clocks went back: ${enum}."`
	DateOrder    tabular.DateOrder `placeholder:"dmy|mdy" help:"How to read 01/02/2026, if the file does not settle it."`
	Decimal      tabular.Decimal   `placeholder:"point|comma" help:"How to read 1.234, if the file does not settle it."`
	Sheet        string            `placeholder:"NAME" help:"Sheet of a workbook. Default: the one whose header fits best."`
	Retries      uint              `default:"6" help:"Further attempts at a batch while the server is busy or unreachable."`

	Columns columnFlags `embed:"" group:"Columns"`
}

// console is the command's contact with the world besides the file and the server.
type console struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	interactive    bool
	wait           func(context.Context, time.Duration) error
}

// note is advice, so failing to show it must not stop the replay.
func (c console) note(text string) {
	if c.interactive {
		text = "\r\x1b[K" + text // over the progress bar
	}
	_, _ = fmt.Fprintln(c.stderr, text)
}

// Run sends the file. It fails if the file could not be read or sent, or if any row was rejected.
func (c *Command) Run(ctx context.Context) error {
	return c.run(ctx, console{
		stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr,
		interactive: term.IsTerminal(int(os.Stderr.Fd())),
		wait:        wait,
	})
}

func (c *Command) run(ctx context.Context, con console) error {
	server, err := newClient(c.URL, c.Token, c.Retries, con)
	if err != nil {
		return err
	}
	defer server.http.CloseIdleConnections()
	settings, err := c.settings(con.note)
	if err != nil {
		return err
	}
	src, release, err := openFile(c.File, con.stdin)
	if err != nil {
		return err
	}
	defer release()
	rows, err := readRows(src, settings)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	total, err := check(ctx, rows)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}

	bar := progressbar.NewOptions(total,
		progressbar.OptionSetWriter(con.stderr), progressbar.OptionSetVisibility(con.interactive),
		progressbar.OptionSetDescription("Sending"), progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	var result tally
	sendErr := send(ctx, rows, server, &result, func() { _ = bar.Set(result.rows()) })
	_ = bar.Clear()

	printErr := result.print(con.stdout)
	switch {
	case errors.Is(sendErr, context.Canceled):
		return fmt.Errorf("interrupted after %d of %d rows; running it again is safe", result.rows(), total)
	case sendErr != nil:
		return fmt.Errorf("stopped after %d of %d rows: %w", result.rows(), total, sendErr)
	case len(result.rejections) > 0:
		first := result.rejections[0]
		return fmt.Errorf("%d of %d rows were rejected, first row %d: %s", len(result.rejections), total, first.row, first.cause)
	}
	return printErr
}

// settings are the flags that shape reports, checked and parsed.
type settings struct {
	assetID   string
	speedUnit speedUnit // zero unless given
	times     timeReader
	columns   columnFlags
	table     tabular.Options
	note      func(string)
}

func (c *Command) settings(note func(string)) (settings, error) {
	unit, err := parseSpeedUnit(c.SpeedUnit)
	if err != nil {
		return settings{}, err
	}
	zone, err := parseZone(c.Timezone)
	if err != nil {
		return settings{}, err
	}
	return settings{
		assetID: c.AssetID, speedUnit: unit, columns: c.Columns, note: note,
		times: timeReader{zone: zone, repeatedHour: c.RepeatedHour},
		table: tabular.Options{
			Columns: c.Columns.wanted(), Sheet: c.Sheet,
			Decimal: c.Decimal, DecimalHint: "pass --decimal point or --decimal comma",
			DateOrder: c.DateOrder, DateOrderHint: "pass --date-order dmy or --date-order mdy",
		},
	}, nil
}
