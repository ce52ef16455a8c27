package space

// A Kind says what sort of number a state variable is.
type Kind int

// The kinds, under their numbers in the environment protocol.
const (
	Real     Kind = iota
	Whole         // a whole number, which may be a quantity or a code
	Category      // one of the values from Low to High
)

// Infinite stands for an infinite reading, since every number of a state is finite.
const Infinite = 1e30

// A Variable describes one number of a state.
type Variable struct {
	Kind      Kind
	Low, High float64 // either may be infinite
	// Group is the same for variables that take the same kind of values, like the cells of a map.
	Group int
}
