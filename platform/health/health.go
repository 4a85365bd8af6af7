// Package health runs the checks behind /q/health.
package health

import (
	"context"
	"log/slog"
	"time"
)

// Check tells whether one thing the server needs is working.
type Check struct {
	Name string
	Run  func(context.Context) error
	// Bridged is set when trackers are served even while it fails. It then does not count against readiness,
	// or a load balancer would take every process away from them.
	Bridged bool
}

// Status is UP or DOWN.
type Status string

// The two states of a check.
const (
	Up   Status = "UP"
	Down Status = "DOWN"
)

// CheckResult is one check's state. The cause of a failure is logged, not shown: the endpoint is public.
type CheckResult struct {
	Name   string `json:"name"`
	Status Status `json:"status" enum:"UP,DOWN"`
}

// Summary is down when any check is.
type Summary struct {
	Status Status        `json:"status" enum:"UP,DOWN"`
	Checks []CheckResult `json:"checks"`
}

const checkTimeout = 2 * time.Second

// Run runs the checks in order.
func Run(ctx context.Context, log *slog.Logger, checks []Check) Summary {
	summary := Summary{Status: Up, Checks: []CheckResult{}}
	for _, check := range checks {
		result := CheckResult{Name: check.Name, Status: Up}
		checkCtx, cancel := context.WithTimeout(ctx, checkTimeout)
		if err := check.Run(checkCtx); err != nil {
			log.WarnContext(ctx, "health check failed", "check", check.Name, "error", err)
			result.Status, summary.Status = Down, Down
		}
		cancel()
		summary.Checks = append(summary.Checks, result)
	}
	return summary
}
