package cluster

import (
	"crypto/sha256"
	"errors"
	"fmt"

	"parmod/formats"
	"parmod/internal/compute/kernel"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/train/config"
	"parmod/internal/train/setup"
)

// newJob returns what a worker needs to make the same plan.
func newJob(p *setup.Plan, o Options) (*formats.ClusterJob, error) {
	settings, err := p.Config.JSON()
	job := &formats.ClusterJob{
		Release: o.Release, Kernels: kernel.Name(), Ranks: *p.Task.Ranks, Config: string(settings),
		Program: o.Program, Fingerprint: fingerprint(p),
	}
	if p.Config.Method == formats.MethodSkills {
		job.Propositions = p.Task.Spec.Propositions
	}
	return job, err
}

// fingerprint digests what a plan has been told of its environment. Two programs that differ only in
// their dynamics can have the same one.
func fingerprint(p *setup.Plan) string {
	spec := *p.Task.Spec
	spec.Notes = nil // they are for people, and may differ between machines
	spaces := spec.Spaces
	spec.Spaces = nil // within another value, it would be printed as its address
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, spec, spaces, p.Source.Scene(), p.Problem.Space.Masked, p.Network)))
}

// planFor makes the plan of a job, or says why this worker cannot take part in it. The caller
// closes the source.
func (o *WorkerOptions) planFor(job *formats.ClusterJob) (*setup.Plan, env.Source, error) {
	const portable = "portable" // the other sets give the same bits as one another
	if job.Release != o.Release {
		return nil, nil, fmt.Errorf("the worker is version %s, and the coordinator %s", o.Release, job.Release)
	}
	if (job.Kernels == portable) != (kernel.Name() == portable) {
		return nil, nil, fmt.Errorf("the worker has the %s kernels and the coordinator %s, which round differently", kernel.Name(), job.Kernels)
	}
	layer := config.File("the run's config", []byte(job.Config))
	source, err := o.sourceFor(job, layer)
	if err != nil {
		return nil, nil, err
	}
	var plan *setup.Plan
	settings, err := setup.Configure(source, &job.Ranks, layer)
	if err == nil {
		plan, err = setup.NewPlan(settings, &job.Ranks, source)
	}
	if err == nil && fingerprint(plan) != job.Fingerprint {
		err = errors.New("the worker's environment is not the same as the coordinator's")
	}
	if err != nil {
		_ = source.Close() // the refusal matters more
		return nil, nil, err
	}
	return plan, source, nil
}

func (o *WorkerOptions) sourceFor(job *formats.ClusterJob, layer config.Layer) (env.Source, error) {
	if job.Program && o.Program == nil {
		return nil, errors.New("the run's environment is a program, and the worker has no --env-cmd")
	}
	if job.Program && len(job.Propositions) > 0 {
		return o.Program(job.Propositions)
	}
	if job.Program {
		return o.Program(job.Ranks.DFA.Labels())
	}
	document, err := config.SceneOf(layer)
	if err != nil {
		return nil, err
	}
	return scene.Parse("the run's scene", document)
}
