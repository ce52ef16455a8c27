package eval

import "context"

// playAhead plays a trial. If that is a part of a run's test, the processes that it would leave idle play the episodes
// that follow, which its check keeps for the next part. An episode of a program depends only on its number, so no result changes.
func (e *Evaluator) playAhead(ctx context.Context, trial Trial) ([]Episode, error) {
	c, wanted := trial.Check, trial.Episodes
	if c == nil || !e.Aside || !e.isProgram {
		return e.play(ctx, trial)
	}
	if lacking := wanted - len(c.ahead); lacking > 0 {
		trial.First, trial.Episodes = trial.First+len(c.ahead), max(lacking, e.most)
		episodes, err := e.play(ctx, trial)
		if err != nil {
			return nil, err
		}
		c.ahead = append(c.ahead, episodes...)
	}
	episodes := c.ahead[:wanted:wanted]
	c.ahead = c.ahead[wanted:]
	return episodes, nil
}
