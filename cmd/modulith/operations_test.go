package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"modulith/platform/apptest"
	"modulith/platform/auth"
	"modulith/platform/config"
	"modulith/platform/security"
)

// schema and operation are as much of OpenAPI as it takes to make up a request.
type schema struct {
	Ref        string `json:"$ref"`
	Type       json.RawMessage
	Format     string
	Enum       []json.RawMessage
	Minimum    float64
	Required   []string
	Properties map[string]schema
	Items      *schema
}

func (s schema) is(kind string) bool { return strings.Contains(string(s.Type), kind) }

type operation struct {
	Parameters []struct {
		Name, In string
		Required bool
	}
	RequestBody struct {
		Content map[string]struct{ Schema schema }
	}

	method, path, token string
	// media is one of the body's media types, or empty if there is no body.
	media string
}

func (op operation) String() string {
	return strings.TrimSpace(op.method + " " + op.path + " " + op.media)
}

// change replaces one value of a sound request. place is as in "query.limit" or "body.gps.speed".
type change struct {
	place, text string
	// literal text goes into JSON as it is, not as a string.
	literal bool
}

// documented makes requests from the OpenAPI document, against an installation with something in every module.
type documented struct {
	*dataSet
	operations []operation
	schemas    map[string]schema
	// sound holds values that the schemas cannot suggest, by name or by "the segment before it/name".
	sound  map[string]string
	serial int
}

func openDocumented(t *testing.T) *documented {
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(receiver.Close)
	d := &documented{dataSet: openDataSet(t, config.Env{"MIOT_WEBHOOK_ALLOWED_NETWORKS": "127.0.0.1"})}
	d.fill()
	execute(t, d.Env(), step{args: "user create driver@example.com", stdin: "a long test password\n"},
		step{args: "org add-member acme --email driver@example.com --role DRIVER"})
	d.Do(apptest.Request{Method: "PUT", Path: acmePath + "/drivers/1/account", Token: d.owner, Body: `{"email":"driver@example.com"}`}).Expect(200)
	driver := d.Post("/api/v1/auth/login", "", strings.Replace(ownerLogin, "owner", "driver", 1)).Expect(200).Field("accessToken")
	device := "ApiKey " + d.create("/api-keys", `{"name":"van","assetId":"van","scopes":["asset:track:write","stream:write"]}`).Field("secret")
	client := d.create("/clients", `{"name":"walk"}`)
	// The walk reassigns these, and leaves the signed-in driver as they are.
	spareDriver, spareTruck := d.create("/drivers", `{"firstName":"a","lastName":"b"}`).Field("id"), d.create("/fleet/trucks", `{"licensePlate":"KX2"}`).Field("id")
	d.create("/webhooks", fmt.Sprintf(`{"url":%q}`, receiver.URL))
	d.Post(acmePath+"/drivers/me/inspections", driver, `{"checklist":[{"item":"brakes","ok":false}]}`).Expect(201)
	events := d.Get(acmePath+"/stream/events", d.owner).Expect(200)
	d.sound = map[string]string{
		"org": "acme", "assetId": "van", "asset_id": "van", "assetIds": "van", "deviceId": "van", "device_id": "van", "key": "fuel.level",
		"modules/name": "asset", "id": "1", "deliveryId": "1", "members/id": d.create("/members", `{"subject":"other","role":"MEMBER"}`).Field("id"),
		"frames/id": d.Get(acmePath+"/stream/devices/van/frames", d.owner).Field("items.0.id"),
		"events/id": events.Field("items.0.id"), "media/id": events.Field("items.0.media.0.id"),
		"timestamp": "2024-05-04T08:05:00Z", "occurred_at": "2024-05-04T08:05:00Z", "at": "2024-05-04T08:05:00Z", "schema_version": "1.0",
		"scopes": "asset:track:write", "url": receiver.URL + "/", "status": "ACTIVE", "frame": jpeg, "media": jpeg, "coordinates": "[1,10]",
		"radiusMeters": "500", "geofences/type": "Point", "rules/type": "event", "grant_type": "client_credentials", "role": "MEMBER",
		"client_id": client.Field("clientId"), "client_secret": client.Field("clientSecret"), "enabled": "true",
		"drivers/id": spareDriver, "driverId": spareDriver, "truckId": spareTruck, "clients/id": d.create("/clients", `{"name":"spare"}`).Field("clientId"),
	}

	var document struct {
		Paths      map[string]map[string]operation
		Components struct{ Schemas map[string]schema }
	}
	d.Get("/q/openapi", "").Expect(200).Decode(&document)
	d.schemas = document.Components.Schemas
	for _, route := range d.Server.Routes() {
		op := document.Paths[route.Path][strings.ToLower(route.Method)]
		op.method, op.path = route.Method, route.Path
		op.token = map[auth.Realm]string{auth.Web: d.owner, auth.M2M: device, auth.Device: device}[route.Realm]
		if route.Scope == security.Portal {
			op.token = driver
		}
		if len(op.RequestBody.Content) == 0 {
			d.operations = append(d.operations, op)
		}
		for _, op.media = range slices.Sorted(maps.Keys(op.RequestBody.Content)) {
			d.operations = append(d.operations, op)
		}
	}
	// Reads meet whatever the writes let in, and deletions come when nothing needs the records any more.
	rank := map[string]int{"GET": 1, "DELETE": 2}
	slices.SortStableFunc(d.operations, func(a, b operation) int { return rank[a.method] - rank[b.method] })
	return d
}

func (d *documented) resolve(s schema) schema {
	if name, ok := strings.CutPrefix(s.Ref, "#/components/schemas/"); ok {
		return d.schemas[name]
	}
	return s
}

// places returns where the operation takes a value, with that value's schema if it is in the body.
func (d *documented) places(op operation) map[string]schema {
	places := map[string]schema{}
	for _, p := range op.Parameters {
		places[p.In+"."+p.Name] = schema{}
	}
	var descend func(place string, s schema)
	descend = func(place string, s schema) {
		s = d.resolve(s)
		places[place] = s
		for name, property := range s.Properties {
			descend(place+"."+name, property)
		}
		if s.Items != nil {
			descend(place+".", *s.Items)
		}
	}
	if op.media != "" {
		descend("body", op.RequestBody.Content[op.media].Schema)
	}
	return places
}

// needed are the fields that a schema cannot require, as they depend on others or may be left out of an update.
var needed = strings.Fields("licensePlate name firstName lastName radiusMeters grant_type client_id client_secret token subject")

func (d *documented) fields(s schema, place string, c change) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.Properties)), func(name string) bool {
		return !slices.Contains(s.Required, name) && !slices.Contains(needed, name) && !strings.HasPrefix(c.place+".", place+"."+name+".")
	})
}

func (d *documented) soundText(op operation, place string) (string, bool) {
	name := strings.TrimRight(place, ".")
	name = name[strings.LastIndexByte(name, '.')+1:]
	for segment := range strings.SplitSeq(op.path, "/") {
		if text, ok := d.sound[segment+"/"+name]; ok && (name != "id" || strings.Contains(op.path, segment+"/{id}")) {
			return text, true
		}
	}
	if text, ok := d.sound[name]; ok {
		return text, true
	}
	if d.serial++; name == "email" {
		return fmt.Sprintf("v%d@example.com", d.serial), true
	}
	return "v" + strconv.Itoa(d.serial), false
}

// quote leaves invalid UTF-8 as it is, which encoding/json would mend.
var quote = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\x00", `\u0000`, "\n", `\n`)

// value returns a JSON value, or for a form, a field's text.
func (d *documented) value(op operation, s schema, place string, c change, inJSON bool) string {
	s = d.resolve(s)
	text, known := d.soundText(op, place)
	literal := !s.is("string")
	var parts []string
	switch {
	case place == c.place:
		text, literal = c.text, c.literal
	case s.is("object"):
		for _, name := range d.fields(s, place, c) {
			parts = append(parts, strconv.Quote(name)+":"+d.value(op, s.Properties[name], place+"."+name, c, true))
		}
		text = "{" + strings.Join(parts, ",") + "}"
	case s.Items != nil:
		if text = d.value(op, *s.Items, place+".", c, inJSON); inJSON {
			text = "[" + text + "]"
		}
	case known:
	case len(s.Enum) > 0:
		text = strings.Trim(string(s.Enum[0]), `"`)
	case s.is("boolean"):
		text = "true"
	case literal:
		text = fmt.Sprint(max(s.Minimum, 1))
	}
	if inJSON && !literal {
		return `"` + quote.Replace(text) + `"`
	}
	return text
}

// request returns a request that is sound but for the change.
func (d *documented) request(op operation, c change) apptest.Request {
	r := apptest.Request{Method: op.method, Path: op.path, Token: op.token, Header: map[string]string{}}
	query := url.Values{}
	for _, p := range op.Parameters {
		text, _ := d.soundText(op, p.Name)
		if c.place == p.In+"."+p.Name {
			text = c.text
		} else if !p.Required {
			continue
		}
		switch p.In {
		case "path":
			r.Path = strings.Replace(r.Path, "{"+p.Name+"}", url.PathEscape(text), 1)
		case "query":
			query.Set(p.Name, text)
		case "header":
			r.Header[p.Name] = headerSafe.Replace(text)
		case "cookie":
			r.Header["Cookie"] = p.Name + "=" + headerSafe.Replace(text)
		}
	}
	if len(query) > 0 {
		r.Path += "?" + query.Encode()
	}
	if op.media != "" {
		r.Header["Content-Type"], r.Body = d.body(op, c)
	}
	return r
}

// headerSafe drops what no HTTP client will send in a header.
var headerSafe = strings.NewReplacer("\x00", "", "\n", "")

func (d *documented) body(op operation, c change) (media, body string) {
	s := d.resolve(op.RequestBody.Content[op.media].Schema)
	if c.place == "body" {
		return op.media, c.text
	}
	if strings.HasSuffix(op.path, "/import") {
		d.serial++
		return "text/csv", fmt.Sprintf("licensePlate,name,firstName,lastName\nP%d,a,b,c\n", d.serial)
	}
	if strings.Contains(op.media, "json") {
		return op.media, d.value(op, s, "body", c, true)
	}
	form, parts := url.Values{}, ""
	for _, name := range d.fields(s, "body", c) {
		field, file := s.Properties[name], ""
		form.Set(name, d.value(op, field, "body."+name, c, false))
		if cmp.Or(field.Items, &field).Format == "binary" {
			file = `; filename="a.jpg"`
		}
		parts += fmt.Sprintf("--b\r\nContent-Disposition: form-data; name=%q%s\r\n\r\n%s\r\n", name, file, form.Get(name))
	}
	if op.media == "multipart/form-data" {
		return op.media + "; boundary=b", parts + "--b--\r\n"
	}
	return op.media, form.Encode()
}

// send reads the whole answer, unless that has no end. An answer that breaks off fails the test.
func (d *documented) send(r apptest.Request) (status int, body string) {
	d.t.Helper()
	answer, err := d.Open(r)
	if err != nil {
		d.t.Errorf("%s %.200s %.200q: %v", r.Method, r.Path, r.Body, err)
		return 0, ""
	}
	defer func() { _ = answer.Body.Close() }()
	media := answer.Header.Get("Content-Type")
	if strings.HasPrefix(media, "text/event-stream") || strings.HasPrefix(media, "multipart/") {
		return answer.StatusCode, ""
	}
	text, err := io.ReadAll(answer.Body)
	if err != nil || strings.HasPrefix(media, "application/json") && len(text) > 0 && !json.Valid(text) {
		d.t.Errorf("%s %.200s %.200q: a broken answer (%v): %.200s", r.Method, r.Path, r.Body, err, text)
	}
	return answer.StatusCode, string(text)
}
