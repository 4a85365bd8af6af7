package alerts

// set copies a field of a change, unless it was left out.
func set[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

// replace is set for a field that is itself optional.
func replace[T any](field **T, given *T) {
	if given != nil {
		*field = given
	}
}

// valueOf reads an optional field, as zero if it is absent.
func valueOf[T any](optional *T) (value T) {
	set(&value, optional)
	return value
}
