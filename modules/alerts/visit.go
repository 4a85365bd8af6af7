package alerts

import "time"

// Visit is one stay of an asset in a geofence.
type Visit struct {
	AssetID   string     `json:"assetId"`
	EnteredAt time.Time  `json:"enteredAt"`
	ExitedAt  *time.Time `json:"exitedAt" doc:"Null while the asset is still there"`
}
