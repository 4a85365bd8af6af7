package telemetry

import (
	"context"

	"modulith/platform/custody"
)

// Holder hands over or erases an asset's reports.
func (r *Reader) Holder() custody.Holder {
	return custody.Holder{Subject: custody.Asset, Export: r.exportAsset, Erase: func(ctx context.Context, assetID string) error {
		clients, err := r.tenants.ClientKeys(ctx)
		if err != nil {
			return err
		}
		return r.store.Erase(ctx, clients, assetID)
	}}
}

func (r *Reader) exportAsset(ctx context.Context, assetID string, archive *custody.Archive) error {
	states, err := r.Latest(ctx, []string{assetID})
	if err != nil || len(states) == 0 {
		return err
	}
	if err := custody.AddJSON(archive, "state.json", states[assetID]); err != nil {
		return err
	}
	reports, err := r.exportReports(ctx, &HistoryQuery{AssetPath: AssetPath{assetID}}, "ndjson")
	if err != nil {
		return err
	}
	return archive.Add("reports.ndjson", reports.Write)
}
