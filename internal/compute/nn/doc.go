// Package nn has fully connected networks, convolutions that lead pictures into them, their
// gradients, Adam, and the distributions that turn a network's outputs into actions.
//
// A network is a [Shape] and a flat slice of weights, so that copying, averaging, saving and
// optimising it are each one call on one slice. [Shape.Tensors] gives the parts of that slice their
// names and shapes. Batches are row-major. Work space belongs to a [Pass], and grows to the largest
// batch seen; after that nothing allocates.
package nn
