package actor

import (
	"slices"
	"sort"

	"parmod/formats"
)

// Row returns the values that a table has for an observation, or nil if it has none.
func Row(table *formats.Actor, observation []float32) []float32 {
	if at, found := search(table, observation); found {
		return table.Weights[at+len(observation):][:table.Sizes[1]]
	}
	return nil
}

// AddRow is like Row, but first adds a row of the initial value where there is none. The values are
// valid until the next row is added.
func AddRow(table *formats.Actor, observation []float32, initial float32) []float32 {
	at, found := search(table, observation)
	if !found {
		row := slices.Concat(observation, slices.Repeat([]float32{initial}, table.Sizes[1]))
		table.Weights = slices.Insert(table.Weights, at, row...)
	}
	return table.Weights[at+len(observation):][:table.Sizes[1]]
}

// search returns where among the weights an observation's row starts, or would.
func search(table *formats.Actor, observation []float32) (at int, found bool) {
	width := len(observation) + table.Sizes[1]
	row, found := sort.Find(len(table.Weights)/width, func(i int) int {
		return slices.Compare(observation, table.Weights[i*width:][:len(observation)])
	})
	return row * width, found
}
