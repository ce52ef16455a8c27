package eval

import (
	"context"

	"parmod/internal/compute/rng"
	"parmod/internal/train/skills"
)

// A Quiz takes the place of an [Evaluator] for a policy that has no task yet.
type Quiz struct{ *skills.Quiz }

// Run is that of an [Evaluator].
func (z Quiz) Run(ctx context.Context, trial Trial) ([]Episode, error) {
	return trial.Check.run(ctx, trial, z.play, func(ctx context.Context, trial Trial) ([]Episode, error) {
		return Quiz{z.Alone(trial.Check.loop)}.play(ctx, trial)
	})
}

func (z Quiz) play(ctx context.Context, trial Trial) ([]Episode, error) {
	seeds, episodes := make([]uint64, trial.Episodes), make([]Episode, trial.Episodes)
	for i := range seeds {
		seeds[i] = rng.Derive(trial.Seed, "episode", trial.First+i)
	}
	answers, err := z.Ask(ctx, trial.Actors[0], seeds, trial.Check != nil)
	if err != nil {
		return nil, err
	}
	for i, answer := range answers {
		episodes[i] = Episode{Outcome: answer.Outcome, Length: answer.Length, Hash: seeds[i], Played: answer.Played}
	}
	return episodes, nil
}
