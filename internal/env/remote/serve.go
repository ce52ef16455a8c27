package remote

import (
	"errors"
	"fmt"
	"io"
	"os"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// ServeStdio is [Serve] on stdin and stdout, for a process that does nothing else.
func ServeStdio(source env.Source) error {
	pipe := newPipe(os.Stdin, os.Stdout)
	return Serve(source, pipe, pipe)
}

// Serve answers requests about a source until they end. A request that cannot be met gets an error
// as its reply; only bytes that are not a request end the serving early.
func Serve(source env.Source, requests io.Reader, replies io.Writer) error {
	stream := formats.NewEnvStream(requests, replies)
	s := &server{source: source, spec: source.Spec()}
	for {
		if err := stream.Read(&s.request); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fault.BadInput("cannot read a request: %w", err)
		}
		answer, err := s.answer()
		if err != nil {
			answer = &formats.EnvReply{Error: err.Error()}
		}
		if err := stream.Write(answer); err != nil {
			return err
		}
	}
}

type server struct {
	source env.Source
	spec   *env.Spec
	lanes  []env.Batch // each is a batch of one, or nil before its first reset or restore

	request formats.EnvRequest
	reply   formats.EnvReply
}

var onlyLane = []int{0}

func (s *server) answer() (formats.EnvMessage, error) {
	if err := s.checkRequest(); err != nil {
		return nil, err
	}
	if s.request.Op == formats.EnvDescribe {
		return describe(s.source), nil
	}
	if err := s.restoreFirst(); err != nil {
		return nil, err
	}
	r := &s.reply
	*r = formats.EnvReply{
		State: r.State[:0], Labels: r.Labels[:0], Margins: r.Margins[:0], Reward: r.Reward[:0],
		Terminated: r.Terminated[:0], Truncated: r.Truncated[:0], Mask: r.Mask[:0], Snapshots: r.Snapshots[:0],
	}
	for i, lane := range s.request.Lanes {
		if err := s.apply(i, lane); err != nil {
			return nil, fmt.Errorf("lane %d: %w", lane, err)
		}
	}
	return r, nil
}

// checkRequest says what is wrong with the shape of the request, or returns nil.
func (s *server) checkRequest() error {
	r := &s.request
	perLane := func(key string, got, width int) error {
		if want := width * len(r.Lanes); got != want {
			return fmt.Errorf("%q has %d entries, not %d", key, got, want)
		}
		return nil
	}
	switch r.Op {
	case formats.EnvDescribe:
		if r.Format != formats.EnvFormat || r.Version < 1 {
			return fmt.Errorf(`expected "format" to be %q and "version" at least 1`, formats.EnvFormat)
		}
		return nil
	case formats.EnvReset:
		return perLane("seeds", len(r.Seeds), 1)
	case formats.EnvStep:
		return perLane("actions", len(r.Actions), len(s.spec.Low))
	case formats.EnvSnapshot:
		return nil
	case formats.EnvRestore:
		if len(r.Seeds) > 0 && len(r.Seeds) != len(r.Lanes) {
			return perLane("seeds", len(r.Seeds), 1)
		}
		return perLane("snapshots", len(r.Snapshots), 1)
	}
	return fmt.Errorf("unknown op %.40q", r.Op)
}

// restoreFirst does the restores that ride on the request.
func (s *server) restoreFirst() error {
	r := &s.request
	if n := len(r.RestoreLanes); len(r.RestoreSnapshots) != n || len(r.RestoreSeeds) > 0 && len(r.RestoreSeeds) != n {
		return fmt.Errorf(`"restore_snapshots" and any "restore_seeds" must have %d entries, as "restore_lanes" has`, n)
	}
	for i, lane := range r.RestoreLanes {
		b, err := s.batch(formats.EnvRestore, lane)
		if err == nil {
			err = b.Restore(onlyLane, env.Row(r.RestoreSnapshots, i, 1), seedAt(r.RestoreSeeds, i))
		}
		if err != nil {
			return fmt.Errorf("lane %d: %w", lane, err)
		}
		s.lanes[lane] = b
	}
	return nil
}

// seedAt returns seed i as a list of one, or nil if there are no seeds.
func seedAt(seeds []uint64, i int) []uint64 {
	if i >= len(seeds) {
		return nil
	}
	return seeds[i : i+1]
}

// batch returns the batch of a lane, or a new one if the operation may start the lane.
func (s *server) batch(op string, lane int) (env.Batch, error) {
	switch {
	case lane < 0 || lane >= formats.MaxEnvLanes:
		return nil, fmt.Errorf("lanes are from 0 to %d", formats.MaxEnvLanes-1)
	case lane < len(s.lanes) && s.lanes[lane] != nil:
		return s.lanes[lane], nil
	case op == formats.EnvStep || op == formats.EnvSnapshot:
		return nil, errors.New("it has had no reset or restore")
	}
	for len(s.lanes) <= lane {
		s.lanes = append(s.lanes, nil)
	}
	return s.source.Open(1)
}

// apply does the request's entry i, and adds the outcome to the reply.
func (s *server) apply(i, lane int) error {
	b, err := s.batch(s.request.Op, lane)
	if err != nil {
		return err
	}
	request, f := &s.request, b.Frame()
	labels, replayed := f.Labels[0], f.Replayed
	seed := seedAt(request.Seeds, i)
	switch request.Op {
	case formats.EnvSnapshot:
		return b.Snapshot(addSnapshot(&s.reply.Snapshots), onlyLane)
	case formats.EnvReset:
		err = b.Reset(onlyLane, seed)
	case formats.EnvStep:
		err = b.Step(onlyLane, env.Row(request.Actions, i, len(s.spec.Low)))
	case formats.EnvRestore:
		err = b.Restore(onlyLane, env.Row(request.Snapshots, i, 1), seed)
	}
	if err != nil {
		return err
	}
	s.lanes[lane] = b
	s.addFrame(f)
	s.reply.Replayed += int(f.Replayed - replayed)
	if request.Op == formats.EnvStep && s.spec.Snapshots {
		// A phase ends where the labels change, so that is where the tool will ask for a snapshot.
		if offer := addSnapshot(&s.reply.Snapshots); f.Labels[0] != labels {
			return b.Snapshot(offer, onlyLane)
		}
	}
	return nil
}

func (s *server) addFrame(f *env.Frame) {
	r := &s.reply
	r.State, r.Labels = append(r.State, f.State...), append(r.Labels, uint64(f.Labels[0]))
	r.Margins, r.Reward = append(r.Margins, f.Margins...), append(r.Reward, f.Reward[0])
	r.Terminated, r.Truncated = append(r.Terminated, f.Terminated[0]), append(r.Truncated, f.Truncated[0])
	r.Mask = append(r.Mask, f.Mask...)
}
