package e2e

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"modulith/platform/apptest"
)

type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

// Each body here would take a gigabyte or more if it were read to its end.
func TestBodiesWithoutEndAreRefusedInBoundedMemory(t *testing.T) {
	t.Parallel()
	f := newFleet(t, start(t, install(t, nil), "serve"), "acme")
	if _, err := f.Memory(); err != nil {
		t.Skip(err)
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.CopyN(w, endless('['), 1<<22)
	apptest.Check(t, err)
	apptest.Check(t, w.Close())
	bomb := strings.Repeat(packed.String(), 256)

	var senders sync.WaitGroup
	for path, token := range map[string]string{
		trackPath: f.machine, trackPath + "/batch": f.machine, "/oauth/token": "", "/api/v1/auth/login": "",
		f.path + "/geofences": f.owner, f.path + "/fleet/trucks": f.owner, f.path + "/fleet/trucks/import": f.owner,
	} {
		for i := range 8 {
			// Neither kind announces its length.
			body, encoding := io.Reader(endless('[')), "identity"
			if i%2 == 0 {
				body, encoding = io.MultiReader(strings.NewReader(bomb)), "gzip"
			}
			request, err := http.NewRequestWithContext(t.Context(), "POST", f.URL+path, body)
			apptest.Check(t, err)
			request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Encoding": {encoding}}
			senders.Go(func() {
				// The server may hang up before a sender that is still writing has read the answer.
				if answer, err := http.DefaultClient.Do(request); err == nil {
					_ = answer.Body.Close()
					if status := answer.StatusCode; status != 400 && status != 413 && status != 429 && status != 503 {
						t.Errorf("%s, %s: got %d", path, encoding, status)
					}
				}
			})
		}
	}
	senders.Wait()
	f.post(t, f.machine, fix(0).report("TRUCK"))
	memory, err := f.Memory()
	apptest.Check(t, err)
	if t.Logf("peak memory: %.0f MiB", memory.Peak); memory.Peak > 768 {
		t.Error("the server held most of a body")
	}
}
