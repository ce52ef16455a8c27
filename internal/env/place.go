package env

// A Place says where a batch stands among others, so that a source with several processes can keep them all busy.
// No result depends on it.
type Place struct {
	// The batch is number Index among some of one size, which are stepped at once in sets of Of.
	Index, Of int
	// Aside says that it runs beside training, whose lanes it is not to hold up.
	Aside bool
}

// A Spreader is a source that spreads its lanes over processes.
type Spreader interface {
	// Processes returns how many can work at once.
	Processes() int
	// At returns the source of the batch at a place.
	At(Place) Source
}

// At returns the source of the batch at a place.
func At(source Source, place Place) Source {
	if s, ok := source.(Spreader); ok {
		return s.At(place)
	}
	return source
}

// Processes returns how many processes of a source can work at once. A built-in world has none.
func Processes(source Source) int {
	if s, ok := source.(Spreader); ok {
		return s.Processes()
	}
	return 0
}
