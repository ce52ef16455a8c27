package config

// Exploration says how a phase looks for its exit while it seldom finds it.
type Exploration struct {
	Archive int     `json:"archive" before:"0" range:"0,4096" help:"visited states that each actor of a phase keeps to start again from: rare ones, and those on the way to an exit"`
	Scout   int     `json:"scout" before:"0" range:"0,1e6" help:"mean length of the random walks that a phase with hardly any exits sends out from rare states of its archive; 0 for none"`
	Chart   float64 `json:"chart" before:"0" range:"0,1e9" help:"chart the steps taken in a space of few variables, and guide by the shortest known way to the exit; a way without end is worth this many typical distances"`
	Borrow  float64 `json:"borrow" before:"0" range:"0,1" help:"share of a later phase's episodes that start from a reset, as if the earlier phases were done; it fades as the phase finds its exit"`
	Novelty float64 `json:"novelty" before:"0" range:"0,1e9" help:"reward for a state unlike any seen before; it fades as the phase finds its exit"`
	Daring  bool    `json:"daring" before:"false" help:"charge less for failure until a phase finds its exit, unless the guide leads it to fail at once"`
	Trust   bool    `json:"trust" before:"false" help:"where episodes live on from the states that a phase starts in, charge it little for failure, and borrow no starts"`
	Hints   float64 `json:"hints" before:"0" range:"0,1e9" help:"reward for one standard deviation of the environment's own reward, in a phase that has no margin to follow and finds no exit without it"`
	Cutoff  float64 `json:"cutoff" before:"0" range:"0,1e9" help:"end most episodes of a phase once they are this many times as long as its usual way to an exit; 0 for never"`
	Renew   int     `json:"renew" before:"0" range:"0,1e15" help:"steps without an exit after which a phase draws new weights, and keeps its experience; each wait is twice the last; 0 for never"`
}
