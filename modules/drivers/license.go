package drivers

import (
	"time"

	"modulith/platform/records"
)

// LicenseState says where a licence stands. It is good through the whole of its last day, in UTC.
type LicenseState struct {
	Expires  *records.Date `json:"expires"`
	DaysLeft *int          `json:"daysLeft" doc:"0 on its last day, negative after it"`
	Status   string        `json:"status" enum:"VALID,EXPIRING,EXPIRED,UNKNOWN"`
}

const (
	licenseExpired = "EXPIRED"
	// defaultNoticeDays is how long before its end a licence counts as expiring, unless a query says otherwise.
	defaultNoticeDays = 30
)

func licenseState(expires *records.Date, at time.Time, noticeDays int) LicenseState {
	if expires == nil {
		return LicenseState{Status: "UNKNOWN"}
	}
	const day = 24 * 60 * 60
	last, _ := time.Parse(time.DateOnly, string(*expires)) // stored dates have this form
	left := int((last.Unix() - at.UTC().Truncate(day*time.Second).Unix()) / day)
	state := LicenseState{Expires: expires, DaysLeft: &left, Status: "VALID"}
	if left < 0 {
		state.Status = licenseExpired
	} else if left <= noticeDays {
		state.Status = "EXPIRING"
	}
	return state
}
