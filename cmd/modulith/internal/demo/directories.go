package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// spareDrivers have no truck.
const spareDrivers = 3

// seedDirectories registers the trucks and gives each a trailer and a driver, unless an earlier run has.
// The first driver is the one who can sign in to the portal.
func (c *client) seedDirectories(ctx context.Context, now time.Time) error {
	var existing []json.RawMessage
	if err := c.asOwner(ctx, http.MethodGet, "/fleet/trucks?size=1", nil, &existing); err != nil || len(existing) > 0 {
		return err
	}
	var failure error
	create := c.creator(ctx, &failure)
	inDays := func(days int) string { return now.AddDate(0, 0, days).Format(time.DateOnly) }

	create("/fleet/carriers", object{"externalId": "own", "name": "Demo Freight", "transportLicense": "TL-0001", "transportLicenseExpires": inDays(400)})
	create("/fleet/carriers", object{"externalId": "partner", "name": "Demo Partner Haulage", "transportLicense": "TL-0002", "transportLicenseExpires": inDays(21)})
	// Drivers are numbered rather than named, so that nobody takes them for real people.
	driver := func(n, licenseDays int) int64 {
		return create("/drivers", object{
			"firstName": "Driver", "lastName": fmt.Sprintf("%02d", n), "carrierExternalId": "own",
			"licenseNumber": fmt.Sprintf("DL-%04d", n), "licenseCategory": "A5", "licenseExpires": inDays(licenseDays),
		})
	}
	models := [][2]string{{"Volvo", "FH 460"}, {"Scania", "R 450"}, {"Mercedes-Benz", "Actros 2645"}}
	for i, t := range trucks {
		model := models[i%len(models)]
		truck := create("/fleet/trucks", object{
			"licensePlate": t.plate, "assetId": t.plate, "brand": model[0], "model": model[1], "year": 2019 + i%7, "maxWeight": 45000, "truckType": "tractor",
		})
		trailer := create("/fleet/trailers", object{"licensePlate": fmt.Sprintf("TRL%03d", i+1), "trailerType": "curtain", "axleCount": 3})
		id := driver(i+1, 12+60*i)
		create("/drivers/assignments", object{"driverId": id, "truckId": truck, "trailerId": trailer, "startsAt": now.Add(-2 * historySpan)})
		if i == 0 && failure == nil {
			failure = c.asOwner(ctx, http.MethodPut, fmt.Sprintf("/drivers/%d/account", id), object{"email": driverEmail}, nil)
		}
	}
	for i := range spareDrivers {
		driver(len(trucks)+i+1, 200*i-5)
	}
	return failure
}
