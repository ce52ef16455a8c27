package product

// Places returns the index, among the environment's propositions, of each of the task's.
func (t *Task) Places() []int { return t.place }
