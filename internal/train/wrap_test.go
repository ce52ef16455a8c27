package train

import "parmod/internal/learn"

// WrapLearners lets a test stand between the plan's agents and each learner that they make.
func (p *Plan) WrapLearners(wrap func(learn.Learner) learn.Learner) {
	plain := *p
	p.method.learner = func(s learn.Setup) learn.Learner { return wrap(plain.newLearner(0, s)) }
}
