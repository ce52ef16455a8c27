// Package train is the paper's Algorithm 2: an agent for each phase of a task, trained side by side.
//
// Agents work in rounds. Within a round each has only its own episodes, its own random streams and
// a frozen copy of the other agents' models. Between rounds the [Coordinator] passes on models and
// start states, in a fixed order. So a seed fixes the result whatever the number of cores, a
// checkpoint is a round boundary, and an [Executor] on other machines has only to carry an [Order] out
// and a [Report] back.
//
// The algorithm reads from top to bottom in algorithm.go.
package train
