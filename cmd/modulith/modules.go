package main

import (
	"modulith/modules/asset"
	"modulith/modules/identity"
	"modulith/platform/app"
)

// modules is the one list of modules. They migrate and start in this order, and stop in reverse.
var modules = []app.Module{
	identity.Module,
	asset.Module,
}
