package main

import (
	"modulith/modules/alerts"
	"modulith/modules/asset"
	"modulith/modules/console"
	"modulith/modules/drivers"
	"modulith/modules/fleet"
	"modulith/modules/identity"
	"modulith/modules/stream"
	"modulith/platform/app"
)

// modules is the one list of modules. They migrate and start in this order, and stop in reverse.
var modules = []app.Module{
	identity.Module,
	asset.Module,
	stream.Module,
	fleet.Module,
	drivers.Module,
	alerts.Module,
	console.Module,
}
