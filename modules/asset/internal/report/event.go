package report

// Event is something that the device noticed, such as a hard brake.
type Event struct {
	Type     string
	At       int64 // its own time, or else its report's
	Severity string
}

const maxEventRunes = 128

// events takes what it can read and passes over the rest, which stays in the report.
func (in *interpreter) events(events *value) {
	for _, item := range elements(events) {
		event := Event{Type: label(field(item, "event_type")), At: in.At, Severity: label(field(item, "severity"))}
		if event.Type == "" {
			continue
		}
		if ts := filled(item, "timestamp"); ts != nil {
			if sent, err := unixMilli(ts); err == nil {
				if at, future := in.againstClock(sent); !future {
					event.At = at
				}
			}
		}
		in.Events = append(in.Events, event)
	}
}

// label reads text that is fit to be stored and shown as a name.
func label(v *value) string {
	if text := string(trimmed(v)); isName(text, maxEventRunes) {
		return text
	}
	return ""
}
